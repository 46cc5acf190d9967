"""The report's plain tables: pairs of methods, times, failures, warnings and recorded numbers."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..results.analysis import Analysis
from ..results.panels import ABSENT, number
from .figures.plots import shown_of

_MOST_PAIRS = 2000
_TOO_MANY_PAIRS = 10_000
_MOST_INCIDENTS = 20
_MOST_RECORDED = 600
_RECORDED_SCENARIOS = 8
_LONGEST_MESSAGE = 600


@dataclass(frozen=True)
class Listing:
    """Rows of text. The first `labels` columns are words, and the others numbers."""

    title: str
    columns: list[str]
    rows: list[list[str]]
    labels: int = 1
    left_out: int = 0


@dataclass(frozen=True)
class Incident:
    """Fits of one method with one message, and the command that runs the first of them again."""

    method: str
    count: int
    message: str
    command: str


@dataclass(frozen=True)
class Incidents:
    """The commonest incidents, out of `kinds` in all, which affect `fits` fits."""

    shown: list[Incident]
    kinds: int
    fits: int


def pair_listings(analysis: Analysis) -> list[Listing]:
    """A listing for each of the first scenarios; none when there are too many methods."""
    methods = len(analysis.methods)
    per_scenario = len(analysis.better) * methods * (methods - 1) // 2
    if not 0 < per_scenario <= _TOO_MANY_PAIRS:
        return []
    frame = analysis.pairwise(None, analysis.scenarios[: max(1, _MOST_PAIRS // per_scenario)])
    columns = ["Metric", "Method", "Rival", "n", "Difference", "95% interval", "p", "Holm p"]
    listings = []
    for scenario, pairs in frame[frame["n"] > 0].groupby("scenario", sort=False):
        corrected = analysis.descriptions[scenario].test_train_ratio is not None
        extra = ["Corrected interval", "Corrected Holm p"] if corrected else []
        rows = [_pair(pair, corrected) for pair in pairs[:_MOST_PAIRS].itertuples()]
        title = analysis.title(scenario)
        listings.append(Listing(title, columns + extra, rows, 3, len(pairs) - len(rows)))
    return listings


def _pair(pair: Any, corrected: bool) -> list[str]:
    row = [pair.metric, pair.method, pair.rival, str(pair.n), number(pair.difference)]
    row += [_interval(pair.lower, pair.upper), _p(pair.p_value), _p(pair.p_holm)]
    if corrected:
        row += [_interval(pair.lower_corrected, pair.upper_corrected), _p(pair.p_holm_corrected)]
    return row


def _interval(lower: float, upper: float) -> str:
    return ABSENT if np.isnan(lower) else f"{number(lower)} to {number(upper)}"


def _p(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else number(value, 4)


def time_listings(analysis: Analysis) -> Iterator[Listing]:
    """Seconds by method, and by piece of shared work, over all scenarios."""
    results = analysis.results
    for title, frame, key in ("Method", results.fits, "method"), ("Shared", results.shared, "name"):
        if len(frame):
            groups = frame.groupby(key, sort=False, observed=True)["seconds"]
            times = groups.agg(["size", "median", "mean", "max", "sum"])
            rows = [[name, str(n), *map(number, rest)] for name, n, *rest in times.itertuples()]
            yield Listing("", [title, "Count", "Median", "Mean", "Longest", "Total"], rows)


def recorded_listing(analysis: Analysis) -> Listing | None:
    """The quartiles of what methods recorded, in the first scenarios."""
    details = analysis.results.details
    first = details[details["scenario"].isin(analysis.scenarios[:_RECORDED_SCENARIOS])]
    if first.empty:
        return None
    groups = first.groupby(["scenario", "method", "name", "part"], sort=False, observed=True)
    quartiles = pd.concat([groups["value"].quantile(q) for q in (0.25, 0.5, 0.75)], axis=1)
    rows = [
        [analysis.title(scenario), method, f"{name} {part}", *map(number, values)]
        for (scenario, method, name, part), *values in quartiles[:_MOST_RECORDED].itertuples()
    ]
    columns = ["Scenario", "Method", "Name", "Lower quartile", "Median", "Upper quartile"]
    cut = shown_of(_RECORDED_SCENARIOS, len(analysis.scenarios), "scenarios")
    title = f"What the methods recorded, over the replications.{cut}"
    return Listing(title, columns, rows, 3, len(quartiles) - len(rows))


def failures(analysis: Analysis) -> Incidents:
    """The fits that gave no result."""
    fits = analysis.results.fits
    failed = fits[fits["status"] != "ok"]
    return _incidents(analysis, failed, ["status", "error"])


def warned(analysis: Analysis) -> Incidents:
    """The fits that raised warnings."""
    fits = analysis.results.fits
    return _incidents(analysis, fits[fits["warnings"] != ""], ["warnings"])


def _incidents(analysis: Analysis, fits: pd.DataFrame, message: list[str]) -> Incidents:
    """Messages that differ only in their numbers count as one."""
    if fits.empty:
        return Incidents([], 0, 0)
    codes, texts = pd.factorize(fits[message[-1]], use_na_sentinel=False)
    patterns = pd.factorize(texts.astype(str).str.replace(r"\d[\d.e+-]*", "0", regex=True))[0]
    groups = fits.groupby([fits["method"], patterns[codes]], sort=False, observed=True)
    kind = groups.ngroup().to_numpy()
    _, first, counts = np.unique(kind, return_index=True, return_counts=True)
    shown = []
    for i in np.argsort(-counts, kind="stable")[:_MOST_INCIDENTS]:
        fit = fits.iloc[first[i]]
        text = ": ".join(fit[message])
        text = text[:_LONGEST_MESSAGE] + "…" * (len(text) > _LONGEST_MESSAGE)
        shown.append(Incident(fit["method"], int(counts[i]), text, _replay(analysis, fit)))
    return Incidents(shown, len(counts), len(fits))


def _replay(analysis: Analysis, fit: pd.Series) -> str:
    words = ["simstudy", "replay", str(analysis.results.directory.absolute())]
    for option in "scenario", "replication", "method":
        words += [f"--{option}", str(fit[option])]
    return shlex.join(words)
