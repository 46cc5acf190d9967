"""Do the short cuts of the penalised Cox methods change any result?

    python -m benchmarks.shortcuts [--data-sets 50]

Each method is fitted to full-size data sets with and without `exact`. A fit passes if it picks the
same penalty and screened genes, or moves no metric by more than 0.002. The data sets take the four
models and both covariances in turn. The exit status is 1 if any fit fails.
"""

from __future__ import annotations

import argparse
import itertools
import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from simstudy import ConvergenceWarning, Draw
from simstudy.generators import GompertzCox, GpAft, LogisticLogistic, NormalLogistic
from simstudy.methods.cox.plugins import Lasso, Ridge, ScreenedLasso, ScreenedRidge
from simstudy.recording import recording
from simstudy.survival.plugins import auc, brier, c_index

METHODS = {"L1": Lasso, "L1*": ScreenedLasso, "L2": Ridge, "L2*": ScreenedRidge}
MODELS = (GpAft, NormalLogistic, LogisticLogistic, GompertzCox)
ALLOWED_CHANGE = 0.002


def draws(count: int) -> Iterator[Draw]:
    scenarios = itertools.cycle(itertools.product(MODELS, ("genome_wide", "pathway")))
    for seed, (model, covariance) in zip(range(count), scenarios, strict=False):
        yield model(covariance=covariance)(np.random.default_rng([2, seed]))


def compare(draw: Draw, method: type) -> dict[str, float]:
    """One method on one data set, by both routes."""
    choices, scores, seconds = [], [], []
    for exact in (False, True):
        start = time.process_time()
        with recording() as notes:
            prediction = method(exact=exact)(draw.data)
        seconds.append(time.process_time() - start)
        choices.append(
            [notes.details.get((name, ""), 0) for name in ("penalty", "candidate_genes")]
        )
        scores.append([metric(prediction, draw.truth) for metric in (brier, auc, c_index)])
    same_penalty, same_genes = np.isclose(*choices, rtol=1e-5, atol=0)
    change = float(np.abs(np.subtract(*scores)).max())
    return {
        "same_penalty": same_penalty,
        "same_screening": same_genes,
        "passed": (same_penalty and same_genes) or change <= ALLOWED_CHANGE,
        "metric_change": change,
        "seconds": seconds[0],
        "exact_seconds": seconds[1],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description="Compare the short cuts with the exact route.")
    parser.add_argument("--data-sets", type=int, default=50)
    count = parser.parse_args().data_sets
    warnings.simplefilter("error", ConvergenceWarning)
    rows = []
    for number, draw in enumerate(draws(count), start=1):
        rows += [{"method": label, **compare(draw, method)} for label, method in METHODS.items()]
        print(f"{number} of {count} data sets", end="\r", file=sys.stderr)
    fits = pd.DataFrame(rows)
    counts = dict.fromkeys(("same_penalty", "same_screening", "passed"), "sum")
    columns = {**counts, "metric_change": "max", "seconds": "median", "exact_seconds": "median"}
    print(f"Of {count} data sets, with the greatest change of a metric and the median CPU time:")
    print(fits.groupby("method").agg(columns).to_string(float_format="{:.2g}".format))
    return int(not fits["passed"].all())


if __name__ == "__main__":
    sys.exit(main())
