"""The program of a fit process: it is sent batches, and reports every step as it goes.

A message is `(rows, kind, *content)`, where `rows` are those finished since the message before.
"""

from __future__ import annotations

import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .batch import LONGEST_BATCH_SECONDS, Batch
from .environment import worker_environment
from .replication import Replicator, describe_error

if TYPE_CHECKING:
    from ..study.plan import Plan

_PREPARING = {"importlib._bootstrap", "numba.core.dispatcher"}


class _Channel:
    """The `Listener` that writes to the supervising worker."""

    def __init__(self, descriptor: int) -> None:
        self._file = os.fdopen(descriptor, "wb")
        self._lock = threading.Lock()
        self._rows: list[tuple[str, tuple[Any, ...]]] = []

    def begin(self, *step: Any) -> None:
        rows, self._rows = self._rows, []
        self.send(rows, *step)

    def add(self, table: str, row: tuple[Any, ...]) -> None:
        self._rows.append((table, row))

    def failed(self, error: BaseException) -> None:
        """Nothing to do: the error travels in its row."""

    def send(self, *message: Any) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            self._file.write(len(data).to_bytes(4) + data)
            self._file.flush()


def serve(requests: int, answers: int) -> None:
    """Work until the `requests` pipe closes. Standard output stays free for users' prints."""
    for descriptor in (requests, answers):
        os.set_inheritable(descriptor, False)
    with suppress(OSError):  # when memory runs out, Linux shall kill this process, not the worker
        Path("/proc/self/oom_score_adj").write_text("1000")
    channel, incoming = _Channel(answers), os.fdopen(requests, "rb")
    try:
        pickled_plan, files = pickle.load(incoming)
        plan = pickle.loads(pickled_plan)
        replicator = Replicator(plan, files, channel)
        if plan.timeout is not None:
            threading.Thread(
                target=partial(_excuse_preparation, channel, replicator), daemon=True
            ).start()
        first = True
        while incoming.peek(1):
            _run(pickle.load(incoming), plan, files, replicator, channel, first)
            first = False
    except BrokenPipeError:
        os._exit(1)
    except Exception as error:
        refusal = isinstance(error, InputError)
        if not refusal:
            traceback.print_exc()
        channel.begin("broken", refusal, str(error) if refusal else describe_error(error))


def _run(
    batch: Batch,
    plan: Plan,
    files: Mapping[str, Path],
    replicator: Replicator,
    channel: _Channel,
    first: bool,
) -> None:
    if batch.describe:
        channel.begin("describe")
        channel.begin("described", plan.scenarios[batch.scenario].generator.describe(files))
    start, finished = time.perf_counter(), 0
    for number, methods in batch.replications:
        replicator.run(batch.scenario, number, methods)
        finished += 1
        if time.perf_counter() - start > LONGEST_BATCH_SECONDS:
            break
    seconds = time.perf_counter() - start
    channel.begin("finishing")
    channel.begin("done", finished, seconds, worker_environment() if first else None)


def _excuse_preparation(channel: _Channel, replicator: Replicator) -> None:
    """Report the time that the main thread spends importing, compiling or on shared work.

    It is reported after the event, so that a hang which silences this thread is never excused.
    """
    main, last = threading.main_thread().ident or 0, time.monotonic()
    while True:
        time.sleep(0.02)
        preparing = replicator.notes.sharing > 0 or any(
            frame.f_globals.get("__name__") in _PREPARING
            for frame, _ in traceback.walk_stack(sys._current_frames()[main])
        )
        before, last = last, time.monotonic()
        if preparing:
            channel.send((), "excused", last - before)
