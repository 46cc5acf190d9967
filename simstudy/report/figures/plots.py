"""What a figure shows, already reduced to a few numbers per plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

MOST_PLOTS = 24
MOST_ROWS = 30
MOST_CURVES = 12
BAND = 1.96


@dataclass(frozen=True, kw_only=True)
class Plot:
    """One pair of axes. `guide` is a value to mark with a line, such as the nominal coverage.

    `limits` fixes the horizontal axis, so that plots side by side can be compared.
    """

    title: str
    axis_label: str
    guide: float | None = None
    limits: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class RowPlot(Plot):
    """A plot with a labelled row for each method or part."""

    labels: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Boxes(RowPlot):
    """A box plot for each row of `statistics`, as `box_statistics` gives them."""

    statistics: np.ndarray
    logarithmic: bool = False


@dataclass(frozen=True, kw_only=True)
class Dots(RowPlot):
    """Values with intervals."""

    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Curve:
    """One method's values along an axis, with their Monte Carlo errors."""

    x: np.ndarray
    y: np.ndarray
    mcse: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Curves(Plot):
    """A curve per method, keyed by its place in the legend.

    With `levels`, x counts them from zero and errors are bars; without, errors are bands.
    """

    curves: Mapping[int, Curve]
    value_label: str
    levels: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Histogram(Plot):
    """Counts between edges."""

    edges: Sequence[float]
    counts: Sequence[int]


@dataclass(frozen=True, kw_only=True)
class Zip(Plot):
    """Intervals around the true value, stacked from bottom to top. `guide` is the nominal level."""

    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True)
class Chart:
    """A figure of the report. `name` is its file's, and never comes from a user's label."""

    name: str
    title: str
    caption: str
    plots: Sequence[Plot]
    columns: int = 3
    legend: Sequence[str] = ()


def box_statistics(samples: Sequence[np.ndarray]) -> np.ndarray:
    """Per sample, the 5th, 25th, 50th, 75th and 95th percentiles and the mean; NaN if empty."""
    statistics = np.full((len(samples), 6), np.nan)
    for row, sample in zip(statistics, samples, strict=True):
        finite = sample[np.isfinite(sample)]
        if len(finite):
            row[:] = *np.percentile(finite, [5, 25, 50, 75, 95]), finite.mean()
    return statistics


def shown_of(shown: int, total: int, things: str) -> str:
    """A sentence for a caption that says what was left out, if anything."""
    return f" Shown: the first {shown} of {total} {things}." if shown < total else ""
