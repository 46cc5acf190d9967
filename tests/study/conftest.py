import textwrap

import pytest

PLUGINS = """\
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge

import simstudy

SHIFT = 0.0


@dataclass(frozen=True)
class Noise:
    scale: float = 1.0
    table: Path | None = None


def centre(data):
    return np.median(data) + SHIFT


@simstudy.generator
def normal_sample(
    rng,
    n: Annotated[int, Ge(1)] = 50,
    mean: float = 0.0,
    tails: Literal["light", "heavy"] = "light",
    note: str = "",
    paired: bool = False,
    noise: Noise = Noise(),
):
    return simstudy.Draw(data=rng.normal(mean, noise.scale, n), truth=mean)


@simstudy.method
def sample_median(data, rng):
    return float(centre(data))


@simstudy.method
def sample_mean(data, shrink: float = 1.0):
    return float(shrink * data.mean())


@simstudy.metric(better="lower")
def squared_error(output, truth):
    return (output - truth) ** 2
"""

STUDY = """\
name: location
seed: 1
replications: 5
plugins: [my_plugins.py]
scenarios:
  - generator: normal_sample
    mean: 1.0
    grid: {n: [20, 200]}
methods:
  Median: {use: sample_median}
  Mean: {use: sample_mean}
metrics: [squared_error]
"""


@pytest.fixture
def write(tmp_path):
    """Writes the study and its plug-ins, each with `{old: new}` edits, and returns its path."""

    def edited(text, edits):
        for old, new in edits.items():
            assert old in text
            text = text.replace(old, new)
        return text

    def write(study=None, plugins=None, extra=""):
        source = edited(PLUGINS, plugins or {}) + "\n\n" + textwrap.dedent(extra)
        (tmp_path / "my_plugins.py").write_text(source, encoding="utf-8")
        (tmp_path / "study.yaml").write_text(edited(STUDY, study or {}), encoding="utf-8")
        return tmp_path / "study.yaml"

    return write
