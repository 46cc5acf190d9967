"""A study built in a script or notebook, whose code reaches the workers by value."""

import numpy as np

import simstudy

SCRIPT = """
from __future__ import annotations
import functools
from dataclasses import dataclass
from pathlib import Path
from scipy import stats
import simstudy
from methods import first

@dataclass(frozen=True)
class Noise:
    scale: float = 1.0

@functools.cache
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)

@simstudy.generator
def sample(rng, shift: Path, noise: Noise, law):
    return simstudy.Draw(law.rvs(2) * noise.scale + float(shift.read_text()), factorial(3))

grid = {"law": [stats.uniform(0, scale=0.5)]}
study = simstudy.Study(
    scenarios=[{"generator": sample, "shift": "shift.txt", "noise": {"scale": 2}, "grid": grid}],
    methods=[first],
    measures=["bias"],
    replications=6,
)
simstudy.run(study, workers=1, dashboard=False, report=False, output="out")
"""


def test_a_script_without_a_guard_runs_once_with_typed_parameters_and_fresh_draws(lab):
    (lab.root / "script.py").write_text(SCRIPT)
    (lab.root / "methods.py").write_text("def first(data):\n    return data[0]\n")
    (lab.root / "shift.txt").write_text("10")
    for fits in (6, 0):
        run = lab.spawn("script.py")
        assert run.wait(120) == 0, run.said()
        assert run.said().count(f"{fits} fits to run") == 1
    estimates = simstudy.load(lab.output).estimates
    assert set(estimates["scenario"]) == {"sample, law=uniform(0, scale=0.5)"}
    assert set(estimates["true"]) == {6}
    assert len(np.unique(estimates["estimate"])) == 6
    assert estimates["estimate"].between(10, 11).all()
