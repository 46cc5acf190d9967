"""Charts drawn with Matplotlib and saved as PNG and PDF.

Margins are worked out in inches from the labels, since Matplotlib's layout engines would draw
every figure once more, and each `run` ends by writing the report.
"""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path

from ..labels import printable
from .marks import draw, method_style
from .plots import Chart, Curves, Plot, RowPlot

_FONT_SIZE = 8
_LINE = 0.14  # inches a line of text
_EM = 0.068  # inches an ordinary character
_WIDTHS = {1: 5.5, 2: 8.0, 3: 9.5, 4: 10.5}  # of the figure, by its number of columns
_STYLE: dict[Any, Any] = {
    "font.size": _FONT_SIZE,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 6),
    "axes.titley": 1.0,
    "savefig.dpi": 150,
}


@contextmanager
def style() -> Iterator[None]:
    """The report's Matplotlib settings in place of the user's, in which `$x$` is plain text."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def save(chart: Chart, folder: Path) -> bytes:
    """Write the chart into `folder` under its name, and return the PNG."""
    with style():
        figure = lay_out(chart)
        figure.savefig(folder / f"{chart.name}.pdf", metadata={"CreationDate": None})
        figure.savefig(folder / f"{chart.name}.png", metadata={"Software": None})
    return (folder / f"{chart.name}.png").read_bytes()


def lay_out(chart: Chart) -> Figure:
    """The chart's plots in a grid, under its legend."""
    columns = min(chart.columns, len(chart.plots))
    labels = _row_labels(chart, columns)
    margins = [_margin(chart, labels, column, columns) for column in range(columns)]
    width = max(_WIDTHS[columns], sum(margins) + 1.7 * columns)
    plot_width = (width - sum(margins) - 0.25) / columns
    titles = [_wrapped(plot.title, plot_width + 0.15, 4) for plot in chart.plots]
    axis_labels = [_wrapped(plot.axis_label, plot_width + 0.2, 2) for plot in chart.plots]
    ticks = 0.24 + _LINE * any(isinstance(p, Curves) and bool(p.levels) for p in chart.plots)
    above, below = 0.14 + _text_height(titles), ticks + 0.1 + _text_height(axis_labels)
    starts = range(0, len(chart.plots), columns)
    heights = [max(map(_height, chart.plots[start : start + columns])) for start in starts]
    legend = [_shortened(label) for label in chart.legend]
    legend_columns = max(1, int(width / (_widest(legend) + 0.75)))
    legend_height = 0.1 + 0.19 * math.ceil(len(legend) / legend_columns)
    height = legend_height + sum(heights) + len(heights) * (above + below)

    figure = Figure(figsize=(width, height))
    for i, plot in enumerate(chart.plots):
        row, column = divmod(i, columns)
        left = sum(margins[: column + 1]) + column * plot_width
        bottom = below + sum(above + each + below for each in heights[row + 1 :])
        box = left / width, bottom / height, plot_width / width, heights[row] / height
        axes = figure.add_axes(box)
        draw(plot, axes)
        if plot.limits:
            axes.set_xlim(plot.limits)
        _annotate(axes, titles[i], axis_labels[i], labels[i], ticks)
    if legend:
        _draw_legend(figure, legend, legend_columns)
    return figure


def _annotate(axes: Axes, title: str, axis_label: str, rows: list[str], ticks: float) -> None:
    """Place the words at fixed distances, leaving `ticks` inches above the axis label."""
    width, height = (pixels / axes.figure.dpi for pixels in axes.bbox.size)
    axes.text(0, 1 + 0.06 / height, title, transform=axes.transAxes, va="bottom")
    axes.set_xlabel(axis_label)
    axes.xaxis.set_label_coords(0.5, -ticks / height)
    axes.yaxis.set_label_coords(-0.62 / width, 0.5)
    beside = axes.get_yaxis_transform()
    for y, label in enumerate(rows):
        axes.text(-0.06 / width, y, label, transform=beside, ha="right", va="center")


def _row_labels(chart: Chart, columns: int) -> list[list[str]]:
    """Each plot's row labels, unless its left neighbour already has the same."""
    labels = [list(plot.labels) if isinstance(plot, RowPlot) else [] for plot in chart.plots]
    return [
        [] if i % columns and own == labels[i - 1] else [_shortened(label) for label in own]
        for i, own in enumerate(labels)
    ]


def _margin(chart: Chart, labels: list[list[str]], column: int, columns: int) -> float:
    if not isinstance(chart.plots[0], RowPlot):
        return 0.95
    own = {label for each in labels[column::columns] for label in each}
    return _widest(list(own)) + (0.35 if column else 0.2)


def _height(plot: Plot) -> float:
    return max(0.4, 0.19 * len(plot.labels) + 0.1) if isinstance(plot, RowPlot) else 1.6


def _text_height(texts: Sequence[str]) -> float:
    return _LINE * max(text.count("\n") + 1 for text in texts)


def _widest(labels: Sequence[str]) -> float:
    font = FontProperties(size=_FONT_SIZE)
    points = [text_to_path.get_text_width_height_descent(each, font, False)[0] for each in labels]
    return 1.05 * max(points, default=0) / 72


def _shortened(label: str, most: int = 36) -> str:
    """Cut in the middle, since the labels of a grid differ at their ends."""
    label = printable(label)
    return label if len(label) <= most else f"{label[: most // 2 - 1]}…{label[-most // 2 :]}"


def _wrapped(text: str, inches: float, most_lines: int) -> str:
    width = int(inches / _EM)
    text = _shortened(text, int(0.85 * width * most_lines))
    return "\n".join(textwrap.wrap(text, width, max_lines=most_lines, placeholder="…"))


def _draw_legend(figure: Figure, labels: list[str], columns: int) -> None:
    handles = [Line2D([], [], **method_style(j)) for j in range(len(labels))]
    rows = math.ceil(len(labels) / columns)
    figure.legend(
        handles,
        [f" {label}" for label in labels],  # Matplotlib drops a label that starts with "_"
        loc="upper center",
        ncols=math.ceil(len(labels) / rows),
        frameon=False,
        handlelength=3,
        handletextpad=0.2,
    )
