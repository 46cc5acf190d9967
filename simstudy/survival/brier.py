"""How close survival curves are to what happened: the Brier score of Graf et al. (1999).

`y` is a scikit-survival array or an `Outcome` of m patients. The censoring curve H is estimated
from `y`, or from the outcomes in `censoring`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .prediction import Curves, LogNormalCurves, StepCurves, require_probabilities
from .scoring import ScoredPatients, checked_horizon, checked_times

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_NEGLIGIBLE = 1e-7  # the share of the horizon, from zero, that is left as a single panel
_FINEST, _COARSEST = 0.005, 0.4  # the width of a panel in log-time


def brier_score(
    y: Any, survival: ArrayLike, times: ArrayLike, *, censoring: Any = None
) -> np.ndarray:
    """The Brier score at each of `times` (T,), for the predicted `survival` (m, T) at those times.

    It is the mean of S(t)² / H(T−) for an event at T ≤ t, (1 − S(t))² / H(t) for a patient seen
    after t, and 0 for a patient censored by t.
    """
    return _scores(ScoredPatients.of(y, censoring), survival, checked_times(times))


def integrated_brier_score(
    y: Any, curves: Curves | Sequence[Callable], tau: float | None = None, *, censoring: Any = None
) -> float:
    """The average of `brier_score` over the time from 0 to `tau`, by default the last time in `y`.

    `curves` maps times (T,) to probabilities (m, T), or is what `predict_survival_function`
    returns. The integral is exact for `StepCurves`. If the last time in `y` is censored, nothing
    is known beyond it, and the average ends there at the latest.
    """
    patients = ScoredPatients.of(y, censoring)
    last = patients.time.max()
    tau = checked_horizon(tau, last)
    if not patients.event[patients.time == last].all():
        tau = min(tau, last)
    if not 0 < tau < np.inf:
        return np.nan
    together = curves if callable(curves) else _stacked(curves)
    nodes, weights = _quadrature(together, np.append(patients.time, patients.uncensored.times), tau)
    scores = [_scores(patients, together(batch), batch) for batch in patients.batches(nodes)]
    return float(np.concatenate(scores) @ weights / tau)


def _stacked(functions: Sequence[Any]) -> Curves:
    """One function for all patients. scikit-survival's own curves are continued level."""
    from sksurv.functions import StepFunction

    curves: list[Any] = [
        StepCurves(each.x, (each.a * each.y + each.b)[None])
        if type(each) is StepFunction
        else getattr(each, "curve", each)
        for each in functions
    ]

    def together(times: np.ndarray) -> np.ndarray:
        return np.vstack([each(times) for each in curves])

    if all(isinstance(each, StepCurves) for each in curves):
        jumps = np.unique(np.concatenate([each.times for each in curves]))
        return StepCurves(jumps, together(jumps))
    return together


def _scores(patients: ScoredPatients, survival: ArrayLike, times: np.ndarray) -> np.ndarray:
    survival = np.asarray(survival, float)
    if survival.shape != (len(patients.time), len(times)):
        raise InputError(
            f"The survival probabilities have shape {survival.shape}, but there are "
            f"{len(patients.time)} patients and {len(times)} times."
        )
    require_probabilities(survival)
    later = patients.time[:, None] > times
    errors = np.square(survival - later)
    of_survivors = errors * later
    errors -= of_survivors
    total = patients.event_weights @ errors + of_survivors.sum(axis=0) / patients.uncensored(times)
    return total / len(patients.time)


def _quadrature(curves: Curves, jumps: np.ndarray, tau: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, tau], in panels that no known jump of the score falls within.

    Smooth curves get Gauss-Legendre panels of bounded width in log-time, since survival times span
    orders of magnitude.
    """
    if isinstance(curves, StepCurves):
        edges = _edges(np.append(jumps, curves.times), tau)
        return edges[:-1], np.diff(edges)
    width = _FINEST
    if isinstance(curves, LogNormalCurves):
        width = float(np.clip(curves.sd.min() / 2, _FINEST, _COARSEST))
    grid = tau * np.exp(np.arange(np.log(_NEGLIGIBLE), 0.0, width))
    edges = _edges(np.append(jumps, grid), tau)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def _edges(points: np.ndarray, tau: float) -> np.ndarray:
    return np.unique(np.append(points[(points > 0) & (points < tau)], [0.0, tau]))
