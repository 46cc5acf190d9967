"""Maximise a likelihood over non-negative variances by projected Newton steps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

_MEMORY = 3
_ROUGHEST = 0.1
_KEPT = 0.4


@dataclass(frozen=True)
class Point:
    """The log-likelihood at some variances, the coefficients profiled out.

    `information` approximates the negative Hessian. `mismatch` is how far the sites were from their
    fixed point, and `slack` bounds the error that this leaves in the log-likelihood.
    """

    variances: np.ndarray
    coefficients: np.ndarray
    log_likelihood: float
    gradient: np.ndarray
    information: np.ndarray
    coefficient_information: np.ndarray
    imputed: np.ndarray
    mismatch: float
    slack: float


Likelihood = Callable[[np.ndarray, float], Point]
"""Evaluates at the given variances, with at most the given mismatch if it can."""


def maximise(
    likelihood: Likelihood, start: np.ndarray, floor: float, tolerance: float, steps: int
) -> tuple[list[Point], bool]:
    """The points visited, and whether the next step is shorter than `tolerance` standard errors.

    The last variance stays at or above `floor`. The last point is also the last one evaluated.
    """
    bounds = np.append(np.zeros(len(start) - 1), floor)
    finest = tolerance / 3
    path = [likelihood(start, _ROUGHEST)]
    for _ in range(steps):
        here = path[-1]
        curvature = _curvature(path)
        step = _newton_step(here, curvature, bounds)
        length = np.sqrt(max(here.gradient @ step, 0.0))
        if length < tolerance and here.mismatch <= finest:
            return path, True
        if _collapses(here, step, start):
            step = _newton_step(here, curvature, np.maximum(bounds, _KEPT * here.variances))
        accuracy = float(np.clip(length / 50, finest, _ROUGHEST))
        path.append(_climb(likelihood, here, step, bounds, accuracy))
    return path, False


def _curvature(path: list[Point]) -> np.ndarray:
    """The last point's information, corrected by damped BFGS updates along the last few steps."""
    curvature = path[-1].information
    for before, after in pairwise(path[-_MEMORY - 1 :]):
        step, change = after.variances - before.variances, before.gradient - after.gradient
        expected = curvature @ step
        predicted, seen = step @ expected, step @ change
        noise = 10 * max(before.slack, after.slack)
        if not noise < predicted < 4:  # lost in the sites' error, or too long to be local
            continue
        if seen < 0.2 * predicted:
            weight = 0.8 * predicted / (predicted - seen)
            change, seen = weight * change + (1 - weight) * expected, 0.2 * predicted
        curvature = (
            curvature - np.outer(expected, expected) / predicted + np.outer(change, change) / seen
        )
    return curvature


def _newton_step(here: Point, curvature: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The maximiser of the quadratic model within the bounds, as non-negative least squares."""
    room = here.variances - bounds
    scale = np.sqrt(np.maximum(np.diag(curvature), 1e-12 * here.gradient**2 + 1e-100))
    root = cholesky(curvature / np.outer(scale, scale) + 1e-9 * np.eye(len(room)))
    target = root @ (scale * room) + solve_triangular(root, here.gradient / scale, trans="T")
    return nnls(root, target, maxiter=100 * len(room))[0] / scale - room


def _collapses(here: Point, step: np.ndarray, start: np.ndarray) -> bool:
    """Whether the step would remove most of the kernels' variance while it is still sizeable.

    A kernel's constant part costs likelihood and explains nothing, so "no kernel at all" is usually
    a local maximum, and a long step could land there across a better one. No maximum lies within
    0.7 standard errors of it.
    """
    kernels = here.variances[:-1]
    weights = np.divide(1, start[:-1], out=np.zeros_like(kernels), where=start[:-1] > 0)
    sizeable = kernels @ here.information[:-1, :-1] @ kernels > 0.7**2
    return bool(sizeable and weights @ (kernels + step[:-1]) < _KEPT * weights @ kernels)


def _climb(
    likelihood: Likelihood, here: Point, step: np.ndarray, bounds: np.ndarray, accuracy: float
) -> Point:
    """Shorten the step until the likelihood does not fall; failing that, look again from here."""
    for fraction in 0.4 ** np.arange(12):
        try:
            there = likelihood(np.maximum(here.variances + fraction * step, bounds), accuracy)
        except np.linalg.LinAlgError:
            continue
        if there.log_likelihood >= here.log_likelihood - here.slack - there.slack:
            return there
    return likelihood(here.variances, accuracy / 10)
