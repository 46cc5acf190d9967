"""A study's results as data frames."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..values import Description
from .analysis import Analysis
from .frames import with_factors
from .html_table import notebook_html


@dataclass(eq=False, repr=False)
class Results:
    """What `simstudy.run` and `simstudy.load` return. In Jupyter it shows as the summary table.

    Attributes
    ----------
    study
        The study as it was run, with every default filled in.
    scores
        scenario, replication, method, metric, value, and a column per grid factor.
    fits
        scenario, replication, method, status, seconds, warnings, error. The status is ok, error,
        timeout or crashed.
    estimates
        scenario, replication, method, estimate, se, lower, upper, df, p_value, true.
    details
        scenario, replication, method, name, part, value: what `simstudy.record` was given.
    shared
        scenario, replication, name, seconds: time that belongs to no one method.
    descriptions, planned
        By scenario, what its generator says of it and how many replications it is to have.
    provenance
        For each run, its times, hosts and software versions.
    """

    directory: Path
    study: dict[str, Any]
    scores: pd.DataFrame
    fits: pd.DataFrame
    estimates: pd.DataFrame
    details: pd.DataFrame
    shared: pd.DataFrame
    descriptions: dict[str, Description]
    provenance: list[dict[str, Any]]
    planned: dict[str, int]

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
        failed = int((self.fits["status"] != "ok").sum())
        return (
            f"<Results of {self.study['name']!r} in {str(self.directory)!r}: "
            f"{len(self.fits)} fits, {failed} failed>"
        )

    def _repr_html_(self) -> str:
        return notebook_html(Analysis(self))
