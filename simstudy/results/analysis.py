"""A study's results under its analysis settings, with each step computed once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..values import Description
from .comparison import Comparison
from .estimates import Estimates, Measured
from .matrices import ScoreMatrix
from .measures import method_estimates, precision_reference
from .pairwise import pairwise_frame
from .precision import largest_covered_error
from .significance import PairedTest
from .status import Tally
from .store_reading import FAILED, MISSING, OK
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
    started: np.ndarray
    failed: np.ndarray


class Analysis:
    """What the summary, the tables and the report are all made from.

    It works from each scenario's `rows`, and never builds the tidy frames.
    """

    def __init__(self, results: Results) -> None:
        self.results = results
        self.study = study = results.study
        self.factors = {scenario["label"]: scenario["factors"] for scenario in study["scenarios"]}
        self.rows = {each.label: each for each in results._rows}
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

    @property
    def tally(self) -> Tally:
        """The fits of all scenarios."""
        return Tally.sum(Tally.of(rows.states) for rows in self.rows.values())

    @cached_property
    def progress(self) -> dict[str, Progress]:
        """By scenario."""
        progress = {}
        for scenario, rows in self.rows.items():
            tried = rows.states != MISSING
            started = tried.any(axis=0)
            finished = np.flatnonzero(tried[:, started].all(axis=1) & started.any()) + 1
            progress[scenario] = Progress(finished, started, (rows.states == FAILED).sum(axis=0))
        return progress

    @cached_property
    def comparisons(self) -> dict[tuple[str, str], Comparison]:
        """By scenario and metric, in the study's order."""
        return {
            (scenario, metric): Comparison(
                self._matrix(scenario, metric),
                better,
                self.test,
                self.test.corrected(self._test_train_ratios[scenario]),
            )
            for scenario in self.scenarios
            for metric, better in self.better.items()
        }

    def estimates(self, scenario: str) -> Iterator[tuple[int, Estimates]]:
        """Each method that has any, by its position. They are large, so they come one at a time."""
        rows, finished = self.rows[scenario], self.progress[scenario].finished - 1
        columns, reference = rows.estimated, self.methods.index(precision_reference(self.study))
        for j in range(len(self.methods) if columns else 0):
            ok = finished[rows.states[finished, j] == OK]
            if len(ok):
                error = columns["estimate"][ok, reference] - columns["true"][ok, reference]
                error[rows.states[ok, reference] != OK] = np.nan
                own = {name: column[ok, j] for name, column in columns.items()}
                yield j, method_estimates(own, error, self.study)

    @cached_property
    def measured(self) -> dict[tuple[str, str], list[Measured]]:
        """By scenario and measure, an entry per method."""
        measured = {
            (scenario, name): [Measured(np.nan, np.nan, 0)] * len(self.methods)
            for scenario in self.scenarios
            for name in self.measures
        }
        for scenario in self.scenarios:
            for j, group in self.estimates(scenario):
                for name in self.measures:
                    measured[scenario, name][j] = group.measure(name)
        return measured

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
        groups = (group for _, group in self.estimates(scenario))
        return largest_covered_error(comparisons, groups, self.study["precision"])

    def title(self, scenario: str) -> str:
        """The scenario's label with its generator's, as in "pathway (synthetic cohort)"."""
        label = self.descriptions[scenario].label
        return f"{scenario} ({label})" if label else scenario

    def _matrix(self, scenario: str, metric: str) -> ScoreMatrix:
        """The finished replications' scores, which are copied only if some must be left out."""
        values, finished = self.rows[scenario].values[metric], self.progress[scenario].finished
        if len(finished) < len(values) or np.isinf(values).any():
            values = values[finished - 1]
            values[np.isinf(values)] = np.nan
        return ScoreMatrix(scenario, metric, tuple(self.methods), finished, values)
