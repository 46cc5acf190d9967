"""The Kaplan-Meier estimator, of survival and of censoring."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class KaplanMeier:
    """A right-continuous step curve: 1 before `times[0]`, and level after `times[-1]`."""

    times: np.ndarray
    survival: np.ndarray

    def __call__(self, times: ArrayLike) -> np.ndarray:
        """S(t)."""
        return np.append(1.0, self.survival)[np.searchsorted(self.times, times, side="right")]

    def before(self, times: ArrayLike) -> np.ndarray:
        """S(t−), the limit from the left."""
        return np.append(1.0, self.survival)[np.searchsorted(self.times, times, side="left")]

    @property
    def mass(self) -> np.ndarray:
        """The drop of the curve at each of `times`."""
        return -np.diff(self.survival, prepend=1.0)


def kaplan_meier(time: np.ndarray, event: np.ndarray, *, censoring: bool = False) -> KaplanMeier:
    """The product-limit curve at the distinct values of `time`.

    With `censoring`, it is the curve of the censoring times. In both, an event that is tied with
    a censoring comes first, so that the two curves multiply to the share still observed.
    """
    times, group, leaving = np.unique(time, return_inverse=True, return_counts=True)
    events = np.bincount(group, weights=event, minlength=len(times))
    at_risk = np.cumsum(leaving[::-1])[::-1]
    if censoring:
        events, at_risk = leaving - events, np.maximum(at_risk - events, 1)
    return KaplanMeier(times, np.cumprod(1.0 - events / at_risk))
