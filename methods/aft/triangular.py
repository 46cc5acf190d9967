"""Inverses of Cholesky factors, on which nearly all of the solvers' time is spent."""

from __future__ import annotations

import numpy as np
from scipy.linalg import blas, lapack


def whitener(covariance: np.ndarray) -> np.ndarray:
    """The lower triangular M with M covariance M' = I. Only the lower triangle is read."""
    if len(covariance) == 0:
        return covariance
    factor, failed = lapack.dpotrf(covariance, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance matrix is not positive definite")
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def condition(covariance: np.ndarray, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Given the leading block's whitener: the rest's regression on the whitened leading variables,
    and the lower triangle of the rest's conditional covariance."""
    half = len(first)
    link, rest = covariance[half:, :half], covariance[half:, half:]
    if link.size == 0:
        return link, rest.copy(order="F")
    link = blas.dtrmm(1.0, first, link, side=1, lower=True, trans_a=True)
    return link, blas.dsyrk(-1.0, link, beta=1.0, c=rest, lower=True)


def join(first: np.ndarray, link: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The whole matrix's whitener, from the leading block's and the conditional covariance's."""
    if link.size == 0:
        return first if len(first) else second
    half, size = len(first), len(first) + len(second)
    whole = np.empty((size, size), order="F")
    whole[:half, :half], whole[:half, half:], whole[half:, half:] = first, 0.0, second
    corner = blas.dtrmm(-1.0, first, link, side=1, lower=True)
    whole[half:, :half] = blas.dtrmm(1.0, second, corner, lower=True, overwrite_b=True)
    return whole


def lower_precision(whitening: np.ndarray) -> np.ndarray:
    """The lower triangle of the inverse covariance M'M, with zeros above it."""
    return lapack.dlauum(whitening, lower=True)[0]


def precision(whitening: np.ndarray) -> np.ndarray:
    """The inverse covariance M'M."""
    lower = lower_precision(whitening)
    whole = lower + lower.T
    whole.flat[:: len(whole) + 1] /= 2
    return whole
