"""How each kind of plot is put on its axes."""

from __future__ import annotations

import textwrap
from functools import singledispatch
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..labels import printable
from .plots import BAND, Boxes, Curves, Dots, Histogram, Plot, RowPlot, Zip

# Okabe and Ito's palette without its yellow. Methods also differ in marker and dashes.
_BLUE, _VERMILION, _SKY = "#0072B2", "#D55E00", "#56B4E9"
_COLOURS = (_BLUE, _VERMILION, "#009E73", "#CC79A7", "#E69F00", _SKY, "#000000")
_MARKERS = "os^DvPX<>*hp"
_GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.7, "linestyle": ":", "zorder": 0}


def method_style(place: int) -> dict[str, Any]:
    """The look of the method at this place in the legend."""
    lap, colour = divmod(place, len(_COLOURS))
    return {
        "color": _COLOURS[colour],
        "linestyle": "--" if lap else "-",
        "linewidth": 1.1,
        "marker": _MARKERS[place],
        "markersize": 3.5,
    }


@singledispatch
def draw(plot: Plot, axes: Axes) -> None:
    """Draw the marks and ticks. Titles and row labels are the layout's."""
    raise TypeError(f"No way to draw a {type(plot).__name__}.")


@draw.register
def _boxes(plot: Boxes, axes: Axes) -> None:
    low, first, median, third, high, mean = plot.statistics.T
    y = _rows(plot, axes, empty=np.isnan(mean))
    corners = [
        [(a, row - 0.32), (b, row - 0.32), (b, row + 0.32), (a, row + 0.32)]
        for a, b, row in zip(first, third, y, strict=True)
        if not np.isnan(a)
    ]
    _segments(axes, (low, high), (y, y), color="0.25", linewidth=0.7, zorder=1)
    boxes = PolyCollection(corners, facecolor="#BBDDF3", edgecolor="0.25", linewidth=0.6, zorder=2)
    axes.add_collection(boxes, autolim=False)
    _segments(axes, (median, median), (y - 0.32, y + 0.32), color="black", linewidth=1.2, zorder=3)
    axes.plot(mean, y, "D", color=_VERMILION, markersize=3, zorder=4)
    if plot.logarithmic:
        axes.set_xscale("log")
        span = np.nanmax(plot.statistics) / np.nanmin(plot.statistics)
        axes.xaxis.set_major_locator(LogLocator(subs=(1,) if span > 100 else (1, 3), numticks=5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        axes.xaxis.set_minor_locator(NullLocator())


@draw.register
def _dots(plot: Dots, axes: Axes) -> None:
    y = _rows(plot, axes, empty=np.isnan(plot.values))
    _segments(axes, (plot.lower, plot.upper), (y, y), color=_BLUE, linewidth=1.2)
    axes.plot(plot.values, y, "o", color=_BLUE, markersize=4)


@draw.register
def _curves(plot: Curves, axes: Axes) -> None:
    for i, (place, curve) in enumerate(plot.curves.items()):
        style, half = method_style(place), BAND * curve.mcse
        limits = curve.y - half, curve.y + half
        if plot.levels:
            x = curve.x + 0.03 * (i - (len(plot.curves) - 1) / 2)  # so that no bar hides another
            _segments(axes, (x, x), limits, color=style["color"], linewidth=0.8)
            axes.plot(x, curve.y, **style)
        else:
            axes.fill_between(curve.x, *limits, color=style["color"], alpha=0.13, linewidth=0)
            axes.plot(curve.x, curve.y, markevery=[-1], **style)
    if plot.levels:
        _level_ticks(plot, axes)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    if plot.guide is not None:
        axes.axhline(plot.guide, **_GUIDE)
    _value_axis(axes, plot.value_label)


@draw.register
def _histogram(plot: Histogram, axes: Axes) -> None:
    axes.stairs(plot.counts, plot.edges, fill=True, color=_BLUE)
    axes.xaxis.set_major_locator(_few_ticks())
    _value_axis(axes, "count")


@draw.register
def _zip(plot: Zip, axes: Axes) -> None:
    lower, upper = np.clip([plot.lower, plot.upper], *(plot.limits or (-np.inf, np.inf)))
    y = 100 * (np.arange(len(lower)) + 0.5) / len(lower)
    covers = (plot.lower <= 0) & (plot.upper >= 0)
    for rows, colour in (covers, _SKY), (~covers, _VERMILION):
        _segments(axes, (lower[rows], upper[rows]), (y[rows], y[rows]), color=colour, linewidth=0.6)
    axes.axvline(0, color="black", linewidth=0.7)
    if plot.guide is not None:
        axes.axhline(100 * plot.guide, color="black", linewidth=0.7, linestyle=":")
    axes.set_ylim(0, 100)
    axes.xaxis.set_major_locator(_few_ticks())
    _value_axis(axes, "percentile")


def _few_ticks() -> MaxNLocator:
    return MaxNLocator(4, steps=[1, 2, 5, 10])


def _value_axis(axes: Axes, label: str) -> None:
    label = printable(label)
    axes.set_ylabel(label if len(label) <= 28 else label[:27] + "…")
    axes.yaxis.set_major_locator(_few_ticks())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:zg}".replace("-", "−")))


def _rows(plot: RowPlot, axes: Axes, empty: np.ndarray) -> np.ndarray:
    """Set the axes up for a row per label, from the top down, and return the rows' heights."""
    axes.set_yticks([])
    axes.set_ylim(len(plot.labels) - 0.4, -0.6)
    axes.xaxis.set_major_locator(_few_ticks())
    if plot.guide is not None:
        axes.axvline(plot.guide, **_GUIDE)
    for y in np.flatnonzero(empty).tolist():
        axes.text(0.1, y, "no result", transform=axes.get_yaxis_transform(), va="center", c="0.4")
    return np.arange(len(plot.labels), dtype=float)


def _level_ticks(plot: Curves, axes: Axes) -> None:
    places = range(0, len(plot.levels), -(-len(plot.levels) // 6))
    room = max(4, 30 // len(places))
    labels = [textwrap.wrap(printable(plot.levels[i]), room)[:2] for i in places]
    axes.set_xticks(list(places), ["\n".join(lines) for lines in labels])
    axes.set_xlim(-0.4, len(plot.levels) - 0.6)


def _segments(
    axes: Axes, x: tuple[np.ndarray, np.ndarray], y: tuple[np.ndarray, np.ndarray], **style: Any
) -> None:
    """Many line segments as one line with gaps, which draws far quicker than a line each."""
    gap = np.full(len(x[0]), np.nan)
    along_x, along_y = (np.column_stack([*ends, gap]).ravel() for ends in (x, y))
    axes.plot(along_x, along_y, solid_capstyle="butt", **style)
