"""A study's results as data frames."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..values import Description
from .analysis import Analysis
from .frames import with_factors
from .html_table import notebook_html
from .store_frames import ScenarioRows, frame


@dataclass(eq=False, repr=False)
class Results:
    """What `simstudy.run` and `simstudy.load` return. In Jupyter it shows as the summary table.

    It is a copy, and stays as it is when the folder is run again. Each data frame is built on first
    use. Changing one has no effect on `summary`, `pairwise` or `performance`.

    Attributes
    ----------
    study
        The study as it was run, with every default filled in.
    descriptions, planned
        By scenario, what its generator says of it and how many replications it is to have.
    provenance
        For each run, its times, hosts and software versions.
    """

    directory: Path
    study: dict[str, Any]
    descriptions: dict[str, Description]
    provenance: list[dict[str, Any]]
    planned: dict[str, int]
    _rows: list[ScenarioRows]

    @cached_property
    def scores(self) -> pd.DataFrame:
        """scenario, replication, method, metric, value, and a column per grid factor."""
        factors = {each["label"]: each["factors"] for each in self.study["scenarios"]}
        return with_factors(frame([each.scores() for each in self._rows]), factors)

    @cached_property
    def fits(self) -> pd.DataFrame:
        """scenario, replication, method, status, seconds, warnings, error.

        The status is ok, error, timeout or crashed.
        """
        return frame([each.fits() for each in self._rows])

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """scenario, replication, method, estimate, se, lower, upper, df, p_value, true."""
        return frame([each.estimates() for each in self._rows])

    @cached_property
    def details(self) -> pd.DataFrame:
        """scenario, replication, method, name, part, value: what `simstudy.record` was given."""
        return frame([each.details() for each in self._rows])

    @cached_property
    def shared(self) -> pd.DataFrame:
        """scenario, replication, name, seconds: time that belongs to no one method."""
        return frame([each.shared() for each in self._rows])

    def summary(self) -> pd.DataFrame:
        """`simstudy.summarize` of the finished replications, under the study's settings."""
        analysis = Analysis(self)
        return with_factors(analysis.summary(), analysis.factors)

    def pairwise(self, reference: str | None = None) -> pd.DataFrame:
        """`simstudy.pairwise` of the finished replications: all pairs, or each with `reference`."""
        analysis = Analysis(self)
        return with_factors(analysis.pairwise(reference), analysis.factors)

    def performance(self) -> pd.DataFrame:
        """The study's `measures`: scenario, method, measure, n, value, mcse, and grid factors."""
        analysis = Analysis(self)
        return with_factors(analysis.performance(), analysis.factors)

    def __repr__(self) -> str:
        tally = Analysis(self).tally
        return (
            f"<Results of {self.study['name']!r} in {str(self.directory)!r}: "
            f"{tally.done} fits, {tally.failed} failed>"
        )

    def _repr_html_(self) -> str:
        return notebook_html(Analysis(self))
