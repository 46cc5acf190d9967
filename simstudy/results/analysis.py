"""A study's results under its analysis settings, with each step computed once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..values import Description
from .comparison import Comparison
from .estimates import Estimates, Measured
from .matrices import ScoreMatrix, score_matrices
from .measures import study_estimates
from .pairwise import pairwise_frame
from .precision import largest_covered_error
from .significance import PairedTest
from .summary import summary_frame

if TYPE_CHECKING:
    from .results import Results


@dataclass(frozen=True)
class Progress:
    """How far a scenario has got. `started` and `failed` have an entry per method.

    A replication is `finished` when every started method has been tried on it. The others are
    still running or were interrupted: they are no failures, and nothing is computed from them.
    """

    finished: np.ndarray
    unfinished: np.ndarray
    started: np.ndarray
    failed: np.ndarray


class Analysis:
    """What the summary, the tables and the report are all made from."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.study = study = results.study
        self.factors = {scenario["label"]: scenario["factors"] for scenario in study["scenarios"]}
        self.scenarios = list(self.factors)
        self.methods = [method["label"] for method in study["methods"]]
        self.better = {metric["label"]: metric["better"] for metric in study["metrics"]}
        self.measures = list(study["measures"])
        self.reference = study["analysis"]["reference"]
        self.test = PairedTest(study["analysis"]["test"])
        self.descriptions = {
            scenario: results.descriptions.get(scenario, Description()) for scenario in self.factors
        }
        self._test_train_ratios = {
            scenario: each.test_train_ratio for scenario, each in self.descriptions.items()
        }

    @cached_property
    def progress(self) -> dict[str, Progress]:
        """By scenario."""
        fits = self.results.fits
        as_scores = fits[["scenario", "replication", "method"]].assign(
            metric=0, value=fits["status"] != "ok"
        )
        matrices = {each.scenario: each for each in score_matrices(as_scores, self.methods)}
        progress = {}
        for scenario in self.scenarios:
            matrix = matrices.get(scenario) or self._empty(scenario, "")
            tried = ~np.isnan(matrix.values)
            started = tried.any(axis=0)
            done = tried[:, started].all(axis=1)
            failed = np.nansum(matrix.values, axis=0).astype(int)
            replications = matrix.replications
            progress[scenario] = Progress(replications[done], replications[~done], started, failed)
        return progress

    @cached_property
    def comparisons(self) -> dict[tuple[str, str], Comparison]:
        """By scenario and metric, in the study's order."""
        found = score_matrices(self._finished(self.results.scores), self.methods)
        matrices = {(matrix.scenario, matrix.metric): matrix for matrix in found}
        return {
            (scenario, metric): Comparison(
                matrices.get((scenario, metric)) or self._empty(scenario, metric),
                better,
                self.test,
                self.test.corrected(self._test_train_ratios[scenario]),
            )
            for scenario in self.scenarios
            for metric, better in self.better.items()
        }

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimates]:
        """By scenario and method, for those that have any."""
        return study_estimates(self._finished(self.results.estimates), self.study)

    @cached_property
    def measured(self) -> dict[tuple[str, str], list[Measured]]:
        """By scenario and measure, an entry per method."""
        groups, nothing = self.estimates, Measured(np.nan, np.nan, 0)
        return {
            (scenario, name): [
                groups[scenario, method].measure(name) if (scenario, method) in groups else nothing
                for method in self.methods
            ]
            for scenario in self.scenarios
            for name in self.measures
        }

    def summary(self) -> pd.DataFrame:
        """`Results.summary` without the grid factors."""
        return summary_frame(list(self.comparisons.values()))

    def pairwise(self, reference: str | None, scenarios: list[str] | None = None) -> pd.DataFrame:
        """`Results.pairwise` without the grid factors; by default, of all scenarios."""
        matrices = [
            self.comparisons[scenario, metric].scores
            for scenario in scenarios or self.scenarios
            for metric in self.better
        ]
        return pairwise_frame(matrices, reference, self.test, self._test_train_ratios)

    def performance(self) -> pd.DataFrame:
        """`Results.performance` without the grid factors."""
        rows = [
            (scenario, method, name, each.n, each.value, each.mcse)
            for (scenario, name), measured in self.measured.items()
            for method, each in zip(self.methods, measured, strict=True)
        ]
        return pd.DataFrame(rows, columns=["scenario", "method", "measure", "n", "value", "mcse"])

    def largest_error(self, scenario: str) -> float:
        """The largest Monte Carlo error that the study's precision target covers."""
        comparisons = [self.comparisons[scenario, metric] for metric in self.better]
        keys = [(scenario, method) for method in self.methods]
        groups = [self.estimates[key] for key in keys if key in self.estimates]
        return largest_covered_error(comparisons, groups, self.study["precision"])

    def title(self, scenario: str) -> str:
        """The scenario's label with its generator's, as in "pathway (synthetic cohort)"."""
        label = self.descriptions[scenario].label
        return f"{scenario} ({label})" if label else scenario

    def _empty(self, scenario: str, metric: str) -> ScoreMatrix:
        values = np.empty((0, len(self.methods)))
        return ScoreMatrix(scenario, metric, tuple(self.methods), np.empty(0, int), values)

    def _finished(self, frame: pd.DataFrame) -> pd.DataFrame:
        unfinished = [
            (scenario, replication)
            for scenario, progress in self.progress.items()
            for replication in progress.unfinished
        ]
        if not unfinished or frame.empty:
            return frame
        return frame[~pd.MultiIndex.from_frame(frame[["scenario", "replication"]]).isin(unfinished)]
