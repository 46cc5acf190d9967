"""Why a run may end before its work does."""

from __future__ import annotations

import re


class RunStopped(RuntimeError):
    """The run could not finish. What it stored is intact, and running it again resumes."""


class AlikeFailures:
    """Notices a study in which nothing works: every early fit fails, each method in one way."""

    ENOUGH = 10  # replications

    def __init__(self, scenarios: list[int], anything_worked: bool) -> None:
        self._unheard = set(scenarios)
        self._cleared = anything_worked
        self._replications = 0
        self.errors: dict[tuple[int, int], str] = {}  # by scenario and method

    def observe(self, scenario: int, fits: int, failures: dict[tuple[int, int], str]) -> None:
        self._cleared |= len(failures) < fits
        if self._cleared or not fits:
            return
        self._unheard.discard(scenario)
        self._replications += len({replication for _, replication in failures})
        for (method, _), error in failures.items():
            first = self.errors.setdefault((scenario, method), error)
            self._cleared |= _without_numbers(first) != _without_numbers(error)

    @property
    def hopeless(self) -> bool:
        return not self._cleared and not self._unheard and self._replications >= self.ENOUGH


def _without_numbers(text: str) -> str:
    return re.sub(r"0x[0-9a-f]+|-?\d[\d.e+-]*", "", text)
