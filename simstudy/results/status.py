"""How far the study in a folder has got."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .loading import current_study
from .lock import is_being_written
from .store_reading import FAILED, StudyView, provenance

_MOST_CAUSES = 10


class Tally(NamedTuple):
    """Counts of fits. Those that failed are among those done."""

    total: int
    done: int
    failed: int

    @classmethod
    def of(cls, states: np.ndarray) -> Tally:
        return cls(states.size, int(np.count_nonzero(states)), int(np.sum(states == FAILED)))

    @classmethod
    def sum(cls, tallies: Iterable[Tally]) -> Tally:
        return cls(*map(sum, zip(*tallies, strict=True)))

    def in_words(self, seconds_left: float | None = None) -> str:
        text = f"{self.done:,} of {self.total:,} fits ({100 * self.done // self.total}%)"
        text += f", {self.failed:,} failed"
        return text if seconds_left is None else f"{text}, about {duration(seconds_left)} left"


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def printable_lines(text: str) -> str:
    """`text` with the characters that could steer a terminal spelt out. Line breaks stay."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def status(directory: Path) -> str:
    """Progress by scenario, time left, and the commonest failures and warnings."""
    running = is_being_written(directory)
    with current_study(directory) as (run, view):
        spans = [range(1, planned + 1) for planned in run.planned]
        tallies = [Tally.of(view.states(*each)) for each in enumerate(spans)]
        troubles = _failure_lines(view, spans, directory) + _warning_lines(view, spans)
        records = provenance(view.database)
    whole = Tally.sum(tallies)
    if running:
        state = "running"
    elif whole.done == whole.total and records and records[-1]["outcome"] == "finished":
        state = "finished"
    else:
        state = "stopped; run it again to resume"
    lines = [f"{run.study['name']}: {state}"]
    lines.append(whole.in_words(run.progress.get("seconds_left") if running else None))
    if run.study["precision"] and state != "finished":
        lines.append("Totals reach to each scenario's next check of precision, and may grow.")
    for scenario, tally in zip(run.study["scenarios"], tallies, strict=True):
        lines.append(f"  {scenario['label']}: {tally.in_words()}")
    return printable_lines("\n".join(lines + troubles))


def _failure_lines(view: StudyView, spans: list[range], directory: Path) -> list[str]:
    counts: Counter[tuple[str, str]] = Counter()
    examples: dict[tuple[str, str], list[str]] = {}
    for scenario, span in enumerate(spans):
        place = ["--scenario", view.study["scenarios"][scenario]["label"]]
        for method, call in enumerate(view.study["methods"]):
            errors = {number: error for number, _, error in view.failures(scenario, method, span)}
            for number, error in errors.items():
                cause = call["label"], error
                counts[cause] += 1
                if cause not in examples:
                    examples[cause] = [*place, "--replication", str(number), "--method", cause[0]]
    lines = ["Failures:"] if counts else []
    for cause, count in counts.most_common(_MOST_CAUSES):
        lines.append(f"  {count:,} × {cause[0]}: {cause[1]}")
        lines.append("    " + shlex.join(["simstudy", "replay", str(directory), *examples[cause]]))
    if len(counts) > _MOST_CAUSES:
        lines.append(f"  and {len(counts) - _MOST_CAUSES:,} other errors")
    return lines


def _warning_lines(view: StudyView, spans: list[range]) -> list[str]:
    counts = Counter(
        (call["label"], warning)
        for scenario, span in enumerate(spans)
        for method, call in enumerate(view.study["methods"])
        for (text,) in view.select("warnings", "fits", scenario, method, span, "warnings != ''")
        for warning in text.splitlines()
    )
    lines = [f"  {n:,} × {label}: {text}" for (label, text), n in counts.most_common(_MOST_CAUSES)]
    if len(counts) > _MOST_CAUSES:
        lines.append(f"  and {len(counts) - _MOST_CAUSES:,} other warnings")
    return ["Warnings:", *lines] if lines else []
