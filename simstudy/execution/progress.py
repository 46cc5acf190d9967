"""What a run says on standard error: a bar on a terminal, a plain line now and then otherwise."""

from __future__ import annotations

import sys
import time

import rich.progress
from rich.console import Console

from ..results.status import Tally, printable_lines

_FIRST_LINE_SECONDS, _RAREST_LINE_SECONDS = 5.0, 60.0


class Progress:
    """With `shown` false, it says nothing at all."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._bar: rich.progress.Progress | None = None
        self._last, self._pause = time.monotonic(), _FIRST_LINE_SECONDS

    def say(self, text: str) -> None:
        if self._shown:
            print(printable_lines(text), file=sys.stderr, flush=True)

    def update(self, tally: Tally, seconds_left: float | None) -> None:
        if not self._shown:
            return
        if sys.stderr.isatty():
            bar = self._bar or self._start_bar()
            words = tally.in_words(seconds_left)
            bar.update(bar.task_ids[0], completed=tally.done, total=tally.total, description=words)
        elif time.monotonic() - self._last >= self._pause:
            self.say(tally.in_words(seconds_left))
            self._last = time.monotonic()
            self._pause = min(2 * self._pause, _RAREST_LINE_SECONDS)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _start_bar(self) -> rich.progress.Progress:
        self._bar = rich.progress.Progress(
            rich.progress.BarColumn(bar_width=20),
            rich.progress.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._bar.add_task("")
        self._bar.start()
        return self._bar
