"""Datta's mean imputation of right-censored times."""

from __future__ import annotations

import numpy as np

from simstudy.survival.kaplan_meier import kaplan_meier


def impute_times(time: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Replace each censored time by the Kaplan-Meier mean of the times beyond it.

    The largest time counts as an event, so that the curve reaches zero.
    """
    known = event | (time == time.max())
    curve = kaplan_meier(time, known)
    beyond = np.cumsum((curve.mass * curve.times)[::-1])[::-1]
    place = np.searchsorted(curve.times, time[~known])
    imputed = time.astype(float)
    imputed[~known] = beyond[place + 1] / curve.survival[place]
    return imputed
