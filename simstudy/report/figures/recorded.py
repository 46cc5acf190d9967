"""Figures of what plug-ins recorded: variance shares and the like, and generators' histograms."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from ...results.analysis import Analysis
from .plots import MOST_PLOTS, MOST_ROWS, Boxes, Chart, Histogram, box_statistics, shown_of
from .scores import BOX_KEY, columns_for

_MOST_NAMES = 3
_SHARES = "variance_shares"


def recorded_charts(analysis: Analysis) -> Iterator[Chart]:
    """A chart for each name under which a mapping was recorded, and one of the histograms."""
    details = analysis.results.details
    has_parts = (details["part"] != "").to_numpy()
    names = sorted(details["name"][has_parts].unique(), key=lambda name: name != _SHARES)
    for i, name in enumerate(names[:_MOST_NAMES], start=1):
        rows = details[has_parts & (details["name"] == name).to_numpy()]
        yield _parts_chart(analysis, name, _SHARES if name == _SHARES else f"recorded_{i}", rows)
    yield from _histogram_charts(analysis)


def _parts_chart(analysis: Analysis, name: str, file_name: str, rows: pd.DataFrame) -> Chart:
    groups = rows.groupby(["scenario", "method"], sort=False, observed=True).indices
    keys = [(s, m) for s in analysis.scenarios for m in analysis.methods if (s, m) in groups]
    plots, most_parts = [], 0
    for scenario, method in keys[: MOST_PLOTS // 2]:
        parts = rows.iloc[groups[scenario, method]].groupby("part", sort=False, observed=True)
        samples = {str(part): values.to_numpy() for part, values in parts["value"]}
        most_parts = max(most_parts, len(samples))
        plots.append(
            Boxes(
                title=f"{method}: {analysis.title(scenario)}",
                axis_label=name.replace("_", " "),
                guide=0.0 if name == _SHARES else None,
                labels=list(samples)[:MOST_ROWS],
                statistics=box_statistics(list(samples.values())[:MOST_ROWS]),
            )
        )
    caption = (
        f"As each successful fit recorded them. {BOX_KEY}"
        f"{shown_of(len(plots), len(keys), 'combinations of scenario and method')}"
        f"{shown_of(MOST_ROWS, most_parts, 'parts')}"
    )
    per_scenario = len({method for _, method in keys})
    columns = per_scenario if 2 <= per_scenario <= 3 else 2
    title = "Variance shares" if name == _SHARES else f"Recorded: {name}"
    return Chart(file_name, title, caption, plots, columns)


def _histogram_charts(analysis: Analysis) -> Iterator[Chart]:
    """Scenarios with the same histogram, as on one cohort, share a plot."""
    sharing: dict[tuple[str, tuple[float, ...], tuple[int, ...]], list[str]] = {}
    for scenario, description in analysis.descriptions.items():
        for name, (edges, counts) in description.histograms.items():
            sharing.setdefault((name, tuple(edges), tuple(counts)), []).append(scenario)
    plots = [
        Histogram(
            title=analysis.title(first) + f" and {len(others)} more" * bool(others),
            axis_label=name,
            edges=edges,
            counts=counts,
        )
        for (name, edges, counts), (first, *others) in sharing.items()
        if len(edges) == len(counts) + 1 > 1
    ]
    if plots:
        shown = plots[: MOST_PLOTS // 2]
        caption = "As the generators describe them." + shown_of(len(shown), len(plots), "plots")
        yield Chart("histograms", "The data", caption, shown, columns_for(len(shown)))
