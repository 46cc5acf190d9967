"""What the metrics share: checked inputs, and weights for censoring."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .kaplan_meier import KaplanMeier, kaplan_meier
from .outcome import Outcome

_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class ScoredPatients:
    """Right-censored outcomes, with the curve H of remaining uncensored.

    H comes from these patients unless other outcomes are given as `censoring`. It stays at its
    last positive value, so every weight is finite.
    """

    time: np.ndarray
    event: np.ndarray
    uncensored: KaplanMeier

    @classmethod
    def of(cls, y: Any, censoring: Any = None) -> ScoredPatients:
        outcome = Outcome.parse(y)
        source = outcome if censoring is None else Outcome.parse(censoring)
        if not len(outcome) or not len(source):
            raise InputError("There are no patients to score.")
        curve = kaplan_meier(source.time, source.event, censoring=True)
        positive = curve.survival > 0
        floored = KaplanMeier(curve.times[positive], curve.survival[positive])
        return cls(outcome.time, outcome.event, floored)

    @property
    def event_weights(self) -> np.ndarray:
        """1 / H(T−) for an event and 0 for a censored time."""
        return self.event / self.uncensored.before(self.time)

    def batches(self, times: np.ndarray) -> Iterator[np.ndarray]:
        """`times` in pieces, small enough for a matrix of patients by times."""
        size = max(1, _CELLS_AT_ONCE // len(self.time))
        return (times[start : start + size] for start in range(0, max(len(times), 1), size))


def checked_times(times: ArrayLike) -> np.ndarray:
    times = np.atleast_1d(np.asarray(times, float))
    if times.ndim != 1 or not np.all(times >= 0):
        raise InputError("`times` must be a list of numbers, none of them negative or NaN.")
    return times


def checked_horizon(tau: float | None, default: float) -> float:
    if tau is not None and not tau >= 0:
        raise InputError(f"`tau` must be a time, not {tau}.")
    return default if tau is None else tau
