"""Cox regression on a moderate number of columns, by proximal Newton steps."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simstudy.errors import ConvergenceWarning

from .likelihood import Expansion, RiskSets
from .quadratic import by_active_set, by_coordinates

#: The L2 penalty on a standardised clinical coefficient. It moves a finite estimate by about this
#: much, and holds an infinite one (a stage with no events) where predictions have reached their
#: limit.
CLINICAL_RIDGE = 1e-8
#: The Newton decrement, in log-likelihood units, at which a fit counts as exact.
EXACT_TOLERANCE = 1e-13
MOST_STEPS = 200


@dataclass(frozen=True)
class Regression:
    coefficients: np.ndarray  # (fits, m)
    eta: np.ndarray  # (fits, n)
    expansion: Expansion


def fit_columns(
    sets: RiskSets,
    columns: np.ndarray,
    l1: np.ndarray,
    l2: np.ndarray,
    start: np.ndarray,
    tolerance: float = EXACT_TOLERANCE,
) -> Regression:
    """Maximise `loglik - sum(l1 * |b| + l2 * b**2 / 2)` on `columns` (fits, n, m).

    The information is kept from step to step for as long as the steps shrink quickly.
    """

    def penalty(b: np.ndarray) -> np.ndarray:
        return np.vecdot(np.where(b == 0, 0.0, l1) + 0.5 * l2 * np.abs(b), np.abs(b))

    b, eta = start, times_vectors(columns, start)
    here, propose, last = sets.expand(eta), None, np.inf
    for _ in range(MOST_STEPS):
        propose = propose or _quadratic_model(here, columns, l1, l2)
        score = times_vectors(columns.mT, here.residual)
        step = propose(score - l2 * b, b) - b
        shift = times_vectors(columns, step)
        decrement = np.vecdot(shift, here.curvature(shift)) + np.vecdot(l2 * step, step)
        length, here = search_line(sets, here, eta, shift, penalty, b, step)
        b, eta = b + length * step, eta + length * shift
        if decrement.max() < tolerance:
            break
        if decrement.max() > 0.03 * last or decrement.max() > 1.0:
            propose = None
        last = decrement.max()
    else:
        warn_unconverged("Newton's method for the Cox coefficients")
    return Regression(b, eta, here)


def search_line(
    sets: RiskSets,
    here: Expansion,
    eta: np.ndarray,
    shift: np.ndarray,
    penalty: Callable[[np.ndarray], np.ndarray],
    point: np.ndarray,
    step: np.ndarray,
) -> tuple[np.ndarray, Expansion]:
    """Halve each fit's step until its objective does not fall: the lengths (fits, 1), and the end.

    `step` moves `point`, the argument of `penalty`, and moves the linear predictor by `shift`.
    """
    reach = np.abs(shift * sets.inside).max(axis=1, keepdims=True)
    if reach.max() < 0.01:  # the curvature changes by a few per cent at most
        return np.ones_like(reach), sets.expand(eta + shift)
    length = 10.0 / np.maximum(reach, 10.0)
    least = here.loglik - penalty(point) - 1e-9
    for _ in range(40):
        there = sets.expand(eta + length * shift)
        fell = (there.loglik - penalty(point + length * step) < least) & (reach[:, 0] >= 0.01)
        if not fell.any():
            break
        length[fell] /= 2
    return length, there


def times_vectors(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each fit's matrix times its vector."""
    return (matrices @ vectors[:, :, None])[:, :, 0]


def warn_unconverged(what: str) -> None:
    warnings.warn(
        f"{what} stopped before it converged. The model may be close to saturated: "
        "use a stronger penalty or fewer covariates.",
        ConvergenceWarning,
        stacklevel=3,
    )


def _quadratic_model(
    here: Expansion, columns: np.ndarray, l1: np.ndarray, l2: np.ndarray
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """A function from the slope at `b`, and `b`, to the optimum of the penalised quadratic."""
    _, n, m = columns.shape
    if m > 2 * n and np.mean(l2 > 0) > 0.5:
        factor = np.ascontiguousarray(here.contrasts(columns).mT)
        return lambda slope, b: by_coordinates(factor, l2, slope, l1, b)
    matrix = here.information(columns)
    matrix[:, range(m), range(m)] += l2
    return lambda slope, b: by_active_set(matrix, slope, l1, b)
