"""The stopping rule of a study that runs to a target Monte Carlo error."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .comparison import Comparison
from .estimates import Estimates
from .matrices import score_matrices
from .measures import PROPORTIONS, study_estimates
from .significance import PairedTest

_OF_SCORES = ("ratio", "mean")


def reached(scores: pd.DataFrame, estimates: pd.DataFrame, study: Mapping[str, Any]) -> bool:
    """Whether one scenario's replications so far meet the study's precision target.

    It looks at Monte Carlo errors alone, never at differences between methods or at p-values.
    """
    return largest_error(scores, estimates, study) <= study["precision"]["mcse"]


def largest_error(scores: pd.DataFrame, estimates: pd.DataFrame, study: Mapping[str, Any]) -> float:
    """`largest_covered_error` of one scenario's frames."""
    target = study["precision"]
    if target["of"] not in _OF_SCORES:
        return largest_covered_error([], study_estimates(estimates, study).values(), target)
    better = {metric["label"]: metric["better"] for metric in study["metrics"]}
    comparisons = [Comparison(m, better[m.metric], PairedTest()) for m in score_matrices(scores)]
    return largest_covered_error(comparisons, [], target)


def largest_covered_error(
    comparisons: Iterable[Comparison], groups: Iterable[Estimates], target: Mapping[str, Any]
) -> float:
    """The largest Monte Carlo error that the target covers; NaN while one is unknown.

    A method with no number in the table is passed over: it could never reach the target.
    """
    if target["of"] in _OF_SCORES:
        errors = list(_score_errors(comparisons, target))
    else:
        errors = list(_measure_errors(groups, target["of"]))
    return float(np.max(errors)) if errors else np.nan


def _score_errors(comparisons: Iterable[Comparison], target: Mapping[str, Any]) -> Iterator[float]:
    for comparison in comparisons:
        if not target["metrics"] or comparison.scores.metric in target["metrics"]:
            ranking = comparison.by_ratio if target["of"] == "ratio" else comparison.by_mean
            yield from ranking.mcse[comparison.ranked]


def _measure_errors(groups: Iterable[Estimates], name: str) -> Iterator[float]:
    for group in groups:
        value, mcse, n = group.measure(name)
        if np.isnan(value):
            continue
        if name in PROPORTIONS:
            # An unbroken run of covering intervals has an estimated error of zero. Two added
            # successes and failures (Agresti and Coull) keep it from ending the study.
            share = (value * n + 2) / (n + 4)
            mcse = np.sqrt(share * (1 - share) / n)
        yield mcse
