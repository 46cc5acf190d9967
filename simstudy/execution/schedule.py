"""Which replications a run still needs, and in which order."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..results.status import Tally
from ..results.store_reading import FAILED, MISSING, OK, StudyView
from .batch import BATCH_SECONDS, Batch, Outcome, Replication
from .stopping import StoppingRule

_LARGEST_BATCH = 5000  # fits


class ScenarioQueue:
    """The outstanding work of one scenario. It keeps one byte for each fit.

    `target` is the number of replications that count. Under a precision it is the next
    checkpoint, and rises until the rule is met.
    """

    def __init__(self, view: StudyView, position: int, retry_failed: bool) -> None:
        self.position = position
        span = range(1, view.study["replications"] + 1)
        self._states = view.states(position, span)
        if retry_failed:
            self._states[self._states == FAILED] = MISSING
        for method in range(self._states.shape[1]):
            self._states[view.cut_short(position, method, span), method] = MISSING
        self._rule = StoppingRule(view, position)
        self._described = self._description_sent = view.description(position) is not None
        self._returned: deque[Replication] = deque()
        self._method_sets: dict[bytes, tuple[int, ...]] = {}
        self._size = 1
        self.handed_out = 0  # replications up to here have been looked at
        self.advance()

    @property
    def target(self) -> int:
        return self._rule.target

    @property
    def finished(self) -> bool:
        return self._rule.settled and self._described

    def take(self, ahead: bool) -> Batch | None:
        """The next batch. With `ahead`, it may lie past a checkpoint that is not yet judged."""
        limit = self.target
        if ahead and not self._rule.settled:
            limit = min(2 * limit, len(self._states))
        work: list[Replication] = []
        while self._returned and len(work) < self._size and not self._rule.settled:
            work.append(self._returned.popleft())
        while len(work) < self._size and self.handed_out < limit:
            work += self._scan(limit, self._size - len(work))
        describe, self._description_sent = not self._description_sent, True
        return Batch(self.position, work, describe) if work or describe else None

    def put_back(self, batch: Batch) -> None:
        self._returned += batch.replications
        self._description_sent &= not batch.describe

    def record(self, batch: Batch, outcome: Outcome) -> None:
        """Take note of an outcome, and size the next batch by it."""
        failures = outcome.rows.failures()
        for row in outcome.rows.fits:
            self._states[row[1] - 1, row[0]] = FAILED if row[:2] in failures else OK
        self._returned += outcome.unfinished
        self._described |= batch.describe
        finished = len(batch.replications) - len(outcome.unfinished)
        if finished and len(failures) < len(outcome.rows.fits):
            fitting = BATCH_SECONDS * finished / max(outcome.seconds, 1e-6)
            most = min(8 * self._size, _LARGEST_BATCH // self._states.shape[1])
            self._size = max(1, min(int(fitting), most))

    def advance(self) -> None:
        """Judge each checkpoint whose replications are all stored, and count."""
        while not self._rule.settled and self._states[: self.target].all():
            self._rule.judge()
        self.tally = Tally.of(self._states[: self.target])

    def _scan(self, limit: int, wanted: int) -> list[Replication]:
        start = self.handed_out
        missing = self._states[start : min(limit, start + _LARGEST_BATCH)] == MISSING
        rows = np.flatnonzero(missing.any(axis=1))[:wanted].tolist()
        self.handed_out += rows[-1] + 1 if len(rows) == wanted else len(missing)
        return [(start + row + 1, self._methods(missing[row])) for row in rows]

    def _methods(self, missing: np.ndarray) -> tuple[int, ...]:
        pattern = missing.tobytes()
        if pattern not in self._method_sets:
            self._method_sets[pattern] = tuple(np.flatnonzero(missing).tolist())
        return self._method_sets[pattern]


class Schedule:
    """All scenarios, kept level with each other so that a partial summary covers them all."""

    def __init__(self, view: StudyView, retry_failed: bool) -> None:
        self.queues = [
            ScenarioQueue(view, position, retry_failed)
            for position in range(len(view.scenario_ids))
        ]

    @property
    def finished(self) -> bool:
        return all(queue.finished for queue in self.queues)

    def take(self) -> Batch | None:
        """Work that is surely needed goes before work that a checkpoint may make needless."""
        queues = sorted(self.queues, key=lambda queue: queue.handed_out)
        batches = (queue.take(ahead) for ahead in (False, True) for queue in queues)
        return next(filter(None, batches), None)

    def tally(self) -> Tally:
        return Tally(*map(sum, zip(*(queue.tally for queue in self.queues), strict=True)))
