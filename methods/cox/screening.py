"""One Cox model a gene, adjusted for the clinical covariates, with a false discovery rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .newton import CLINICAL_RIDGE, fit_columns
from .sample import Genes, Sample

_BATCH = 32  # genes fitted together
_DOUBT = 0.03  # the gap first allowed for, relative to the score statistic times the squared reach


@dataclass(frozen=True)
class WaldTests:
    """Each gene's coefficient and standard error, on the scale of the given expression."""

    coefficient: np.ndarray
    se: np.ndarray


def screen(sample: Sample, genes: Genes, fdr: float, *, exact: bool) -> np.ndarray:
    """The genes whose Wald tests pass the Benjamini-Hochberg procedure at level `fdr`.

    Unless `exact`, score statistics settle the genes that are far from the threshold. The relative
    gap between the two statistics grows as the square of a gene's reach, so a gene with outliers
    gets a wide margin. Margins are kept at twice the greatest such gap that has been seen.
    """
    score, reach = _score_tests(sample, genes)
    unit = score * reach**2 + 1e-3
    z, tested, doubt = score.copy(), np.zeros(len(score), dtype=bool), np.inf if exact else _DOUBT
    while True:
        margin = np.where(tested, 0.0, doubt * unit)
        lowest, highest = _threshold(z + margin, fdr), _threshold(z - margin, fdr)
        unsure = np.flatnonzero(~tested & (z + margin >= lowest) & (z - margin < highest))
        if not len(unsure):
            return np.flatnonzero(z >= _threshold(z, fdr))
        tests = wald_tests(sample, genes.take(unsure))
        z[unsure], tested[unsure] = np.abs(tests.coefficient / tests.se), True
        doubt = max(doubt, 2 * np.max(np.abs(z - score) / unit))


def _score_tests(sample: Sample, genes: Genes) -> tuple[np.ndarray, np.ndarray]:
    """Each gene's absolute score statistic at the clinical model, and its reach: the most that one
    Newton step in its coefficient would change a patient's log-hazard."""
    here, values = sample.sets.first().expand(sample.clinical.eta[:1]), genes.values
    design = here.contrasts(sample.design[None])
    information = design[0].T @ design[0] + CLINICAL_RIDGE * np.eye(design.shape[2])
    basis = np.linalg.solve(np.linalg.cholesky(information), here.spread(design)[0].T)
    products = np.vstack([here.residual, basis]).astype(values.dtype) @ values
    total = here.variances(values)
    variance = total - np.sum(products[1:] ** 2, axis=0)
    variance[variance <= 1e-5 * total + CLINICAL_RIDGE] = np.inf  # constant, or collinear
    score, extreme = np.abs(products[0]), np.maximum(values.max(axis=0), -values.min(axis=0))
    return score / np.sqrt(variance), score / variance * extreme


def wald_tests(sample: Sample, genes: Genes) -> WaldTests:
    """Fit every gene's model by maximum likelihood."""
    (n, q), p = sample.design.shape, genes.values.shape[1]
    coefficient, variance = np.empty(p), np.empty(p)
    for first in range(0, p, _BATCH):
        batch = slice(first, min(first + _BATCH, p))
        size = batch.stop - first
        columns = np.empty((size, n, q + 1))
        columns[:, :, :q], columns[:, :, q] = sample.design, genes.values[:, batch].T
        start = np.tile(np.append(sample.clinical.coefficients[0], 0.0), (size, 1))
        ridge = np.full_like(start, CLINICAL_RIDGE)
        fit = fit_columns(sample.sets.first(), columns, 0 * ridge, ridge, start, 1e-9)
        information = fit.expansion.information(columns) + CLINICAL_RIDGE * np.eye(q + 1)
        coefficient[batch] = fit.coefficients[:, q]
        variance[batch] = np.linalg.inv(information)[:, q, q]
    return WaldTests(coefficient / genes.scale, np.sqrt(variance) / genes.scale)


def _threshold(z: np.ndarray, fdr: float) -> float:
    """The least absolute normal statistic that Benjamini and Hochberg's step-up rule rejects."""
    ranked = np.sort(z[z >= -ndtri(fdr / 2)])[::-1]
    critical = -ndtri(fdr / 2 * np.arange(1, len(ranked) + 2) / max(len(z), 1))
    passed = np.flatnonzero(ranked >= critical[:-1])
    return float(critical[passed[-1] if len(passed) else 0])
