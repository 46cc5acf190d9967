"""Figures of what plug-ins recorded: methods' variance shares and generators' histograms."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import pandas as pd

from ...results.analysis import Analysis
from .plots import MOST_PLOTS, MOST_ROWS, Boxes, Chart, Histogram, box_statistics, shown_of
from .scores import BOX_KEY, columns_for


def share_charts(analysis: Analysis) -> Iterator[Chart]:
    """Nothing unless some method recorded `variance_shares` with at least two parts."""
    details = analysis.results.details
    shares = details[details["name"] == "variance_shares"]
    groups = shares.groupby(["scenario", "method"], sort=False, observed=True)
    parts = groups["part"].nunique()
    keys = set(parts.index[parts > 1])
    methods = [m for m in analysis.methods if any((s, m) in keys for s in analysis.scenarios)]
    scenarios = [s for s in analysis.scenarios if any((s, m) in keys for m in methods)]
    if not keys:
        return
    shown = scenarios[: max(1, MOST_PLOTS // 2 // len(methods))]
    plots = [
        _shares(f"{method}: {analysis.title(scenario)}", groups.get_group((scenario, method)))
        for method in methods
        for scenario in shown
        if (scenario, method) in keys
    ][:MOST_PLOTS]
    caption = f"Each component's share of the variance, over the successful fits. {BOX_KEY}"
    caption += shown_of(len(shown), len(scenarios), "scenarios")
    caption += shown_of(MOST_PLOTS, len(methods), "methods")
    caption += shown_of(MOST_ROWS, parts.max(), "components")
    columns = len(shown) if len(shown) in (2, 3) else columns_for(len(plots))
    yield Chart("variance_shares", "Variance shares", caption, plots, columns)


def _shares(title: str, rows: pd.DataFrame) -> Boxes:
    parts = islice(rows.groupby("part", sort=False, observed=True)["value"], MOST_ROWS)
    samples = {part: values.to_numpy() for part, values in parts}
    return Boxes(
        title=title,
        axis_label="share of variance",
        labels=list(samples),
        statistics=box_statistics(list(samples.values())),
        limits=(-0.04, 1.04) if rows["value"].max() <= 1 else None,
    )


def histogram_charts(analysis: Analysis) -> Iterator[Chart]:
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
