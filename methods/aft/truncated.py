"""Probability, mean and variance of the standard normal distribution on an interval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_REMOTE = 1e30  # stands in for an infinite bound, so that bound × density is 0 and not NaN


class Truncated(NamedTuple):
    log_probability: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


def truncated_normal(lower: np.ndarray, upper: np.ndarray) -> Truncated:
    """Moments on each (lower, upper), accurate far into the tails and in narrow intervals."""
    lower, upper = np.maximum(lower, -_REMOTE), np.minimum(upper, _REMOTE)
    mirrored = lower + upper < 0
    near, far = np.where(mirrored, -upper, lower), np.where(mirrored, -lower, upper)
    narrow = (far - near) * (1 + np.abs(near)) < 1
    if narrow.any():
        moments = np.empty((3, len(near)))
        moments[:, narrow] = _by_quadrature(near[narrow], far[narrow])
        moments[:, ~narrow] = _in_closed_form(near[~narrow], far[~narrow])
        log_probability, mean, variance = moments
    else:
        log_probability, mean, variance = _in_closed_form(near, far)
    return Truncated(log_probability, np.where(mirrored, -mean, mean), variance)


def _in_closed_form(near: np.ndarray, far: np.ndarray) -> Truncated:
    """Everything is taken relative to the density at `near`, so that nothing underflows."""
    near = np.maximum(near, -30.0)
    far = np.minimum(far, np.abs(near) + 40.0)
    decay = np.exp(-0.5 * (far - near) * (far + near))
    beyond_near, beyond_far = erfcx(near / np.sqrt(2)), decay * erfcx(far / np.sqrt(2))
    density = np.sqrt(2 / np.pi) / (beyond_near - beyond_far)
    mean = density * (1 - decay)
    variance = 1 + density * (near - mean - decay * (far - mean))
    log_probability = log_ndtr(-near) + np.log1p(-beyond_far / beyond_near)
    return Truncated(log_probability, mean, np.clip(variance, 0.0, 1.0))


def _by_quadrature(near: np.ndarray, far: np.ndarray) -> Truncated:
    """The closed form cancels in a narrow interval, where the density is nearly a polynomial."""
    centre, half = (near + far) / 2, (far - near) / 2
    offsets = half[:, None] * _NODES
    weights = _WEIGHTS * np.exp(-offsets * (centre[:, None] + offsets / 2))
    total = weights.sum(axis=1)
    shift = (weights * offsets).sum(axis=1) / total
    variance = (weights * (offsets - shift[:, None]) ** 2).sum(axis=1) / total
    log_probability = np.log(total * half) - centre**2 / 2 - LOG_ROOT_TWO_PI
    return Truncated(log_probability, centre + shift, variance)
