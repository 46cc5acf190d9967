"""What the summary table says, whatever its format: a panel of numbers and notes per scenario."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .analysis import Analysis
from .comparison import Comparison, Ranking
from .measures import PERCENTAGES, precision_reference
from .pairwise import ratio_of_means
from .significance import TESTS

ABSENT = "-"
BEST, SIGNIFICANT, CORRECTED, OWN_REPLICATIONS = "*", "**", "***", "!"


@dataclass(frozen=True)
class Entry:
    """A number, its Monte Carlo error and its mark, as printed."""

    value: str
    mcse: str = ""
    mark: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, [self.value, self.mcse and f"({self.mcse})", self.mark]))


@dataclass(frozen=True)
class Line:
    """A quantity with an entry per method. `kind` says what is shown of it, such as "ratio"."""

    name: str
    kind: str
    entries: list[Entry]
    scale: str = ""

    @property
    def heading(self) -> str:
        return f"{self.name} {self.kind}".strip()


@dataclass(frozen=True)
class Panel:
    """One scenario."""

    title: str
    lines: list[Line]
    notes: list[str]


@dataclass(frozen=True)
class Table:
    """The whole table, with a `legend` that explains its numbers and marks."""

    methods: list[str]
    panels: list[Panel]
    legend: list[str]

    @property
    def has_scale(self) -> bool:
        return any(line.scale for panel in self.panels for line in panel.lines)


def summary_table(analysis: Analysis, scenarios: Sequence[str] | None = None) -> Table:
    """The table of these scenarios; by default, of all."""
    scenarios = analysis.scenarios if scenarios is None else scenarios
    panels = [
        Panel(analysis.title(each), list(_lines(analysis, each)), list(_notes(analysis, each)))
        for each in scenarios
    ]
    return Table(analysis.methods, panels, list(_legend(analysis, scenarios, panels)))


def number(value: float, decimals: int | None = None) -> str:
    """Fixed decimals, or else three significant digits, as also for the very large or small."""
    if not math.isfinite(value):
        return ABSENT
    if decimals is None or decimals > 6 or abs(value) >= 1e5:
        return f"{value:.0f}" if 100 <= abs(value) < 1e5 else f"{value:#.3g}".rstrip(".")
    return f"{value:z.{decimals}f}"


def ranges(replications: np.ndarray, most: int = 12) -> str:
    """Sorted numbers as "1-3, 7", cut short after `most` runs."""
    runs = np.split(replications, np.flatnonzero(np.diff(replications) != 1)[:most] + 1)
    words = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:most]]
    return ", ".join(words) + (f" and {len(runs[most])} more" if len(runs) > most else "")


def _entries(
    values: np.ndarray, errors: np.ndarray, marks: Sequence[str], decimals: int | None = None
) -> list[Entry]:
    """Without `decimals`, as many as give the typical Monte Carlo error two digits."""
    positive = errors[np.isfinite(errors) & (errors > 0)]
    if decimals is None and len(positive):
        decimals = max(0, 1 - math.floor(math.log10(np.median(positive))))
    entries = []
    for value, error, mark in zip(values, errors, marks, strict=True):
        places = 0 if decimals == 3 and abs(value) >= 1000 else decimals
        mcse = number(error, places) if math.isfinite(error) else ""
        if error > 0 and mcse and float(mcse) == 0:
            mcse = f"<{mcse[:-1]}1"
        entries.append(Entry(number(value, places), mcse, mark))
    return entries


def _marks(ranking: Ranking) -> list[str]:
    stars = ranking.best.astype(int) + ranking.significant
    if ranking.significant_corrected is not None:
        stars += ranking.significant & ranking.significant_corrected
    return [("", BEST, SIGNIFICANT, CORRECTED)[count] for count in stars]


def _lines(analysis: Analysis, scenario: str) -> Iterator[Line]:
    progress = analysis.progress[scenario]
    for metric in analysis.better:
        yield from _metric_lines(analysis.comparisons[scenario, metric], analysis.reference)
    for name in analysis.measures:
        values, errors, n = np.array(analysis.measured[scenario, name]).T
        marks = [OWN_REPLICATIONS if 0 < each < len(progress.finished) else "" for each in n]
        yield Line(name, "%" if name in PERCENTAGES else "", _entries(values, errors, marks))
    if progress.failed.any():
        yield Line("failed", "fits", [Entry(str(count)) for count in progress.failed])


def _metric_lines(comparison: Comparison, reference: str | None) -> Iterator[Line]:
    metric, methods = comparison.scores.metric, comparison.scores.methods
    ratios, means = comparison.by_ratio, comparison.by_mean
    entries = _entries(ratios.mean, ratios.mcse, _marks(ratios), decimals=3)
    scale = comparison.scale
    yield Line(metric, "ratio", entries, number(scale, 3 if 0.1 <= abs(scale) < 10 else None))
    if comparison.ratios_mislead or comparison.ranked.sum() == 1:
        yield Line(metric, "mean", _entries(means.mean, means.mcse, _marks(means)))
    if reference is not None:
        values = comparison.values
        relative = ratio_of_means(values, values[:, [methods.index(reference)]])
        yield Line(metric, f"/ {reference}", _entries(*relative, [""] * len(methods), decimals=3))


def _notes(analysis: Analysis, scenario: str) -> Iterator[str]:
    progress = analysis.progress[scenario]
    finished, failed = len(progress.finished), int(progress.failed.sum())
    planned = analysis.results.planned.get(scenario, finished)
    if not finished:
        yield "No replication has finished."
        return
    count = f"{finished} of {planned} planned" if finished < planned else str(finished)
    yield (
        f"{count} replication{'s' * (count != '1')} ({ranges(progress.finished)}); "
        f"{failed or 'no'} failed fit{'s' * (failed != 1)}."
    )
    if target := analysis.study["precision"]:
        error = analysis.largest_error(scenario)
        yield (
            f"Precision target {target['mcse']:g} {'met' if error <= target['mcse'] else 'NOT met'}"
            f": the largest error of the {target['of']} is {number(error)}."
        )
    if not progress.started.all():
        yield f"Not run yet: {', '.join(np.array(analysis.methods)[~progress.started])}."
    metrics_by_note: dict[str, list[str]] = {}
    for metric in analysis.better:
        for note in _exclusions(analysis, analysis.comparisons[scenario, metric]):
            metrics_by_note.setdefault(note, []).append(metric)
    for note, metrics in metrics_by_note.items():
        yield note if len(metrics) == len(analysis.better) else f"{', '.join(metrics)}: {note}"


def _exclusions(analysis: Analysis, comparison: Comparison) -> Iterator[str]:
    scores = comparison.scores
    progress = analysis.progress[scores.scenario]
    total, compared = len(progress.finished), scores.replications[comparison.compared]
    if len(compared) < total:
        left_out = ranges(np.setdiff1d(progress.finished, compared))
        yield f"Compared on {len(compared)} of {total}; left out for a missing score: {left_out}."
    unranked = np.flatnonzero(progress.started & ~comparison.ranked)
    if len(unranked):
        counts = [f"{scores.methods[j]} ({total - comparison.scored[j]})" for j in unranked]
        yield f"Not ranked, for too many missing scores: {', '.join(counts)}."
    if comparison.pooled:
        yield "Some best scores are zero or below, so the ratio is 1 + (score - best) / unit."


def _legend(analysis: Analysis, scenarios: Sequence[str], panels: list[Panel]) -> Iterator[str]:
    lines = [line for panel in panels for line in panel.lines]
    test = analysis.test
    yield "Monte Carlo standard errors are in parentheses."
    if analysis.better:
        directions = ", ".join(f"{way} {name}" for name, way in analysis.better.items())
        yield (
            "ratio: the mean of a method's score over the best score of the same replication, so "
            f"1 is best. Scale: the mean of those best scores. Better is {directions}."
        )
        yield (
            f"{BEST} best. {SIGNIFICANT} best, and better than every ranked rival in a two-sided "
            f"{TESTS[test.name]} at {1 - test.level:.3g}."
        )
        if any(analysis.descriptions[each].test_train_ratio for each in scenarios):
            yield (
                f"{CORRECTED} also in the Nadeau-Bengio corrected t-test. Splits of one data set "
                f"overlap, so {SIGNIFICANT} and the standard errors speak of this data set only."
            )
    if any(line.kind == "mean" for line in lines):
        yield (
            "mean: the mean score, shown where ratios say little or are driven by best scores "
            "near zero. Judge by the means there."
        )
    if analysis.better and analysis.reference is not None:
        yield f"/ {analysis.reference}: the mean score over that of {analysis.reference}."
    if "relative_precision" in analysis.measures:
        yield f"relative_precision: the gain over {precision_reference(analysis.study)}."
    if any(entry.mark == OWN_REPLICATIONS for line in lines for entry in line.entries):
        yield (
            f"{OWN_REPLICATIONS} from only the replications in which the method gave an answer. "
            "They may be the easier ones: do not compare this with other methods."
        )
