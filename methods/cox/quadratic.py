"""The inner problem of a proximal Newton step: a quadratic with an L1 penalty.

Both solvers minimise `(b - start)' A (b - start) / 2 - slope' (b - start) + sum(l1 * |b|)` for
each fit of a batch. A coefficient with an infinite `l1` stays at zero.
"""

from __future__ import annotations

import numpy as np

from .._jit import jit

_REORDER = {"reassoc", "contract"}  # lets sums use vector instructions, and keeps infinities
_DAMPING = 1e-11  # relative; keeps the factor defined when genes are collinear
_SLACK = 1e-10  # relative; a slope must exceed its penalty by this much to count
_SWEEPS = 200


@jit(fastmath=_REORDER)
def by_active_set(
    matrix: np.ndarray, slope: np.ndarray, l1: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """The exact minimum, given A = `matrix` (fits, m, m).

    Solve for the non-zero coefficients with their signs held. If one would change sign, stop there
    and drop it. Otherwise admit the coefficient that most violates optimality, until none does.
    """
    fits, m = start.shape
    out, factor = start.copy(), np.empty((m, m))
    active, sign, step = np.empty(m, np.int64), np.empty(m), np.empty(m)
    for fit in range(fits):
        a, b, penalty, left = matrix[fit], out[fit], l1[fit], slope[fit].copy()
        size = factored = 0
        for j in range(m):
            sign[j] = np.sign(b[j]) if penalty[j] > 0 else 1.0
            if sign[j] != 0:
                active[size] = j
                size += 1
        for _ in range(10 * m + 10):
            _extend_cholesky(factor, a, active, factored, size)
            for k in range(size):
                step[k] = left[active[k]] - penalty[active[k]] * sign[active[k]]
            _solve_cholesky(factor, step, size)
            length, factored = _first_sign_change(b, sign, penalty, active, step, size)
            for k in range(size):
                moved, change = active[k], length * step[k]
                b[moved] += change
                for j in range(m):
                    left[j] -= change * a[moved, j]
            if factored < size:
                b[active[factored]] = sign[active[factored]] = 0.0
                size -= 1
                for k in range(factored, size):
                    active[k] = active[k + 1]
                continue
            entering = _worst_violation(left, penalty, sign)
            if entering < 0:
                break
            active[size], sign[entering] = entering, np.sign(left[entering])
            size += 1
    return out


@jit(fastmath=_REORDER)
def by_coordinates(
    factor: np.ndarray, l2: np.ndarray, slope: np.ndarray, l1: np.ndarray, start: np.ndarray
) -> np.ndarray:
    """Coordinate descent, given A = `factor factor' + diag(l2)` with `factor` (fits, m, n).

    This serves an elastic net with more active genes than patients, where A is too large to form.
    It stops once a sweep gains a small part of what the first did.
    """
    fits, m, n = factor.shape
    out = start.copy()
    for fit in range(fits):
        b, fitted, first_gain = out[fit], np.zeros(n), 0.0
        for _ in range(_SWEEPS):
            gain = 0.0
            for j in range(m):
                left, diagonal = slope[fit, j] - l2[fit, j] * (b[j] - start[fit, j]), l2[fit, j]
                for i in range(n):
                    left -= factor[fit, j, i] * fitted[i]
                    diagonal += factor[fit, j, i] ** 2
                pull = left + diagonal * b[j]
                excess = abs(pull) - l1[fit, j]
                change = (np.sign(pull) * excess / diagonal if excess > 0 else 0.0) - b[j]
                if change != 0:
                    b[j] += change
                    gain += diagonal * change**2
                    for i in range(n):
                        fitted[i] += change * factor[fit, j, i]
            first_gain = max(first_gain, gain)
            if gain <= 1e-5 * first_gain:
                break
    return out


@jit(fastmath=_REORDER)
def _extend_cholesky(
    factor: np.ndarray, matrix: np.ndarray, active: np.ndarray, done: int, size: int
) -> None:
    """Fill rows `done` to `size` of the lower Cholesky factor of the active block."""
    for row in range(done, size):
        for column in range(row + 1):
            entry = matrix[active[row], active[column]]
            inner = 0.0
            for k in range(column):
                inner += factor[row, k] * factor[column, k]
            if column < row:
                factor[row, column] = (entry - inner) / factor[column, column]
            else:
                factor[row, row] = np.sqrt(max(entry - inner, 0.0) + _DAMPING * entry + 1e-100)


@jit(fastmath=_REORDER)
def _solve_cholesky(factor: np.ndarray, vector: np.ndarray, size: int) -> None:
    for row in range(size):
        inner = 0.0
        for k in range(row):
            inner += factor[row, k] * vector[k]
        vector[row] = (vector[row] - inner) / factor[row, row]
    for row in range(size - 1, -1, -1):
        solved = vector[row] = vector[row] / factor[row, row]
        for k in range(row):
            vector[k] -= factor[row, k] * solved


@jit()
def _first_sign_change(
    b: np.ndarray, sign: np.ndarray, l1: np.ndarray, active: np.ndarray, step: np.ndarray, size: int
) -> tuple[float, int]:
    """How much of `step` keeps all signs, and the position that limits it (`size` if none)."""
    length, position = 1.0, size
    for k in range(size):
        j = active[k]
        if l1[j] > 0 and sign[j] * (b[j] + length * step[k]) < 0:
            length, position = -b[j] / step[k], k
    return length, position


@jit()
def _worst_violation(slope: np.ndarray, l1: np.ndarray, sign: np.ndarray) -> int:
    worst, index = 1.0 + _SLACK, -1
    for j in range(len(slope)):
        if sign[j] == 0 and abs(slope[j]) > worst * l1[j]:
            worst, index = abs(slope[j]) / l1[j], j
    return index
