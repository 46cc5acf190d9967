"""The client's books for one run: outcomes go to the store, the schedule and the progress line."""

from __future__ import annotations

import time
from collections.abc import Sequence

from ..results.store import RunWriter
from .batch import Batch, Outcome
from .environment import Provenance
from .faults import AlikeFailures, RunStopped
from .progress import Progress
from .schedule import Schedule


class Ledger:
    def __init__(self, writer: RunWriter, progress: Progress, retry_failed: bool) -> None:
        self._writer, self.progress = writer, progress
        self.schedule = Schedule(writer.view, retry_failed)
        self.provenance = Provenance(writer.view.study["inputs"])
        tally = self.schedule.tally()
        waiting = [queue.position for queue in self.schedule.queues if not queue.finished]
        self._alike = AlikeFailures(waiting, anything_worked=tally.done > tally.failed)
        self._first_result: tuple[float, int] | None = None
        self._note()

    def enter(self, arrivals: Sequence[tuple[Batch, Outcome]]) -> None:
        """Store the outcomes in one transaction. Stops a run in which nothing works."""
        with self._writer.transaction():
            for batch, outcome in arrivals:
                self._enter(batch, outcome)
            self._note()
        targets = self._targets()
        for scenario in {batch.scenario for batch, _ in arrivals}:
            self.schedule.queues[scenario].advance()
        if self._targets() != targets:
            self._note()
        if self._alike.hopeless and not self.schedule.finished:
            raise RunStopped(self._why_hopeless())

    def close(self, outcome: str) -> None:
        self.provenance.close(outcome)
        self._note()

    def show(self) -> None:
        self.progress.update(self.schedule.tally(), self._seconds_left())

    def _enter(self, batch: Batch, outcome: Outcome) -> None:
        rows = outcome.rows
        self._writer.add(batch.scenario, rows)
        if outcome.description is not None:
            self._writer.describe(batch.scenario, outcome.description)
        if outcome.environment is not None:
            self.provenance.include(outcome.environment)
        self.provenance.record["fits"] += len(rows.fits)
        self.schedule.queues[batch.scenario].record(batch, outcome)
        self._alike.observe(batch.scenario, len(rows.fits), rows.failures())
        if self._first_result is None:
            self._first_result = time.monotonic(), self.provenance.record["fits"]

    def _targets(self) -> list[int]:
        return [queue.target for queue in self.schedule.queues]

    def _note(self) -> None:
        progress = {"planned": self._targets(), "seconds_left": self._seconds_left()}
        self._writer.note(self.provenance.current(), progress)

    def _seconds_left(self) -> float | None:
        """From the rate since the first result, which leaves out start-up and queueing."""
        if self._first_result is None:
            return None
        since, before = self._first_result
        fits, seconds = self.provenance.record["fits"] - before, time.monotonic() - since
        tally = self.schedule.tally()
        return (tally.total - tally.done) * seconds / fits if fits and seconds > 1 else None

    def _why_hopeless(self) -> str:
        study = self._writer.view.study
        causes: dict[str, str] = {}
        for (scenario, method), error in self._alike.errors.items():
            place = (
                f"{study['methods'][method]['label']} in {study['scenarios'][scenario]['label']}"
            )
            causes.setdefault(error, place)
        lines = [f"  {place}: {error}" for error, place in list(causes.items())[:10]]
        lines.append("If the cause lies outside the study and its code, add --retry-failed.")
        return "\n".join(["Every fit so far has failed, each method in the same way:", *lines])
