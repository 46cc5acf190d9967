"""Seeing a batch through a fit process, and putting each hang or crash down to its cause."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .batch import Batch, Outcome, Replication
from .faults import RunStopped
from .fit_process import FitProcess
from .replication import IN_GENERATOR

# These come from outside: a cancelled job, or a kernel short of memory, which may have another
# process to thank for that. A fit is blamed for one only if it is killed a second time.
_FROM_OUTSIDE = {-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP, -signal.SIGINT}
_REPEATED = "RuntimeWarning: repeated, because its first process was killed from outside"


class _Clock:
    """The time of the running step."""

    def __init__(self, timeout: float | None) -> None:
        self._timeout = timeout
        self.restart(timed=False)

    def restart(self, timed: bool) -> None:
        self._started, self._timed, self.excused = time.monotonic(), timed, 0.0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def exceeded_limit(self) -> float | None:
        """Drawing, importing, compiling and shared work have a wider limit of their own."""
        if self._timeout is None:
            return None
        excused = self.excused if self._timed else self.elapsed
        if self.elapsed - excused > self._timeout:
            return self._timeout
        wider = max(10 * self._timeout, 120.0)
        return wider if excused > wider else None


class Supervisor:
    """Keeps one fit process, with its caches, from task to task, and replaces it when it dies."""

    def __init__(self, plan: bytes, files: Mapping[str, Path], timeout: float | None) -> None:
        self._setup = (plan, dict(files))
        self._clock = _Clock(timeout)
        self._process: FitProcess | None = None
        self._step: tuple[Any, ...] = ()

    def run(self, batch: Batch, abandoned: Callable[[], bool]) -> Outcome:
        """Work on the batch until it ends, is abandoned, or the replication of a fault is done."""
        outcome = Outcome()
        todo, killed = batch.replications, set()
        while fault := self._follow(replace(batch, replications=todo), outcome, abandoned):
            status, why, from_outside = fault
            self.close()
            fit = self._step[1:3]  # the replication and method, as far as the step has them
            if self._step[0] == "finishing":  # its rows are in; run the batch's remainder elsewhere
                done = {row[1] for row in outcome.rows.fits}
                outcome.unfinished += [each for each in todo if each[0] not in done]
                break
            again = from_outside and fit not in killed
            if again:
                killed.add(fit)
            todo = self._after_fault(todo, outcome, None if again else (status, why))
            batch = replace(batch, describe=batch.describe and outcome.description is None)
            if not todo and not batch.describe:
                break
        fits = outcome.rows.fits
        for position, row in enumerate(fits if killed else ()):
            if (row[1], row[0]) in killed and row[2] == "ok":
                fits[position] = (*row[:4], f"{row[4]}\n{_REPEATED}".strip(), row[5])
        return outcome

    def close(self) -> None:
        if self._process is not None:
            self._process.close()
            self._process = None

    def _follow(
        self, batch: Batch, outcome: Outcome, abandoned: Callable[[], bool]
    ) -> tuple[str, str, bool] | None:
        """Collect rows until the batch is done. For a fault: status, cause, whether external."""
        if self._process is None or not self._process.alive:
            self.close()
            self._process = FitProcess(self._setup)
        self._step = ("start",)
        self._clock.restart(timed=False)
        self._process.send(batch)
        while not abandoned():
            messages = self._process.receive()
            if messages is None:
                code = self._process.exit_code()
                return "crashed", _cause_of_death(code), code in _FROM_OUTSIDE
            if self._read(messages, batch, outcome):
                return None
            if (limit := self._clock.exceeded_limit()) is not None:
                return "timeout", f"timed out after {limit:g} s", False
        self.close()
        outcome.abandoned = True
        return None

    def _read(self, messages: list[tuple[Any, ...]], batch: Batch, outcome: Outcome) -> bool:
        for message in messages:
            for table, row in message[0]:
                getattr(outcome.rows, table).append(row)
            kind = message[1]
            if kind == "excused":
                self._clock.excused += message[2]
            elif kind == "described":
                outcome.description = message[2]
            elif kind == "broken":
                raise (InputError if message[2] else RunStopped)(message[3])
            elif kind == "done":
                finished, outcome.seconds, outcome.environment = message[2:]
                outcome.unfinished += batch.replications[finished:]
                return True
            else:
                self._step = message[1:]
                self._clock.restart(timed=kind in ("fit", "score"))
        return False

    def _after_fault(
        self, todo: list[Replication], outcome: Outcome, blame: tuple[str, str] | None
    ) -> list[Replication]:
        """Record the fault, or without `blame` repeat its step. Returns what to run next."""
        kind, *place = self._step
        if kind in ("start", "describe"):
            if blame:
                raise RunStopped(f"the fit process failed before its first draw: {blame[1]}")
            return todo
        number, rows = place[0], outcome.rows
        position = [each[0] for each in todo].index(number)
        outcome.unfinished += todo[position + 1 :]
        methods = todo[position][1]
        if kind != "draw":
            methods = methods[methods.index(place[1]) :]
        if blame is None:
            return [(number, methods)]
        status, why = blame
        if kind == "draw":
            rows.fits += [(each, number, status, 0.0, "", IN_GENERATOR + why) for each in methods]
            return []
        if kind == "fit":
            rows.fits.append((methods[0], number, status, self._clock.elapsed, "", why))
        else:
            rows.fits.append(place[3])
            rows.scores.append((methods[0], number, place[2], None, status, why))
        return [(number, methods[1:])] if methods[1:] else []


def _cause_of_death(code: int | None) -> str:
    if code is None:
        return "the process closed its connection to the worker"
    if code >= 0:
        return f"the process exited with status {code}"
    names = {int(each): each.name for each in signal.Signals}
    hint = "most likely out of memory" if -code == signal.SIGKILL else signal.strsignal(-code)
    return f"the process was killed by {names.get(-code, f'signal {-code}')} ({hint})"
