"""The stopping rule of a study that runs to a target Monte Carlo error."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .comparison import Comparison
from .matrices import score_matrices
from .measures import PROPORTIONS, study_estimates
from .significance import PairedTest


def reached(scores: pd.DataFrame, estimates: pd.DataFrame, study: Mapping[str, Any]) -> bool:
    """Whether one scenario's replications so far meet the study's precision target.

    It looks at Monte Carlo errors alone, never at differences between methods or at p-values.
    """
    return largest_error(scores, estimates, study) <= study["precision"]["mcse"]


def largest_error(scores: pd.DataFrame, estimates: pd.DataFrame, study: Mapping[str, Any]) -> float:
    """The largest Monte Carlo error that the target covers; NaN while one is unknown.

    A method with no number in the table is passed over: it could never reach the target.
    """
    if study["precision"]["of"] in ("ratio", "mean"):
        errors = list(_score_errors(scores, study))
    else:
        errors = list(_measure_errors(estimates, study))
    return float(np.max(errors)) if errors else np.nan


def _score_errors(scores: pd.DataFrame, study: Mapping[str, Any]) -> Iterator[float]:
    target = study["precision"]
    better = {metric["label"]: metric["better"] for metric in study["metrics"]}
    for matrix in score_matrices(scores):
        if matrix.metric in (target["metrics"] or better):
            comparison = Comparison(matrix, better[matrix.metric], PairedTest())
            ranking = comparison.by_ratio if target["of"] == "ratio" else comparison.by_mean
            yield from ranking.mcse[comparison.ranked]


def _measure_errors(estimates: pd.DataFrame, study: Mapping[str, Any]) -> Iterator[float]:
    name = study["precision"]["of"]
    for group in study_estimates(estimates, study).values():
        value, mcse, n = group.measure(name)
        if np.isnan(value):
            continue
        if name in PROPORTIONS:
            # An unbroken run of covering intervals has an estimated error of zero. Two added
            # successes and failures (Agresti and Coull) keep it from ending the study.
            share = (value * n + 2) / (n + 4)
            mcse = np.sqrt(share * (1 - share) / n)
        yield mcse
