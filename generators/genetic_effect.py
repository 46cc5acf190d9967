"""Random effects whose covariance is a kernel on the genes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from simstudy.survival.expression import Expression, SplitExpression
from simstudy.survival.kernels import GENOME_WIDE, kernel_from_gram


def standard_logistic(rng: np.random.Generator, n: int) -> np.ndarray:
    """Logistic draws with mean 0 and variance 1."""
    return rng.logistic(0.0, np.sqrt(3) / np.pi, n)


def random_pathways(
    rng: np.random.Generator, sizes: Sequence[int], n_genes: int
) -> dict[str, np.ndarray]:
    """Disjoint sets of genes, of the given sizes."""
    chosen = np.split(rng.choice(n_genes, sum(sizes), replace=False), np.cumsum(sizes)[:-1])
    return {f"pathway {k + 1}": np.sort(members) for k, members in enumerate(chosen)}


def pathway_weights(rng: np.random.Generator, n_pathways: int, n_active: int) -> np.ndarray:
    """Uniform weights on a random `n_active` of the pathways, scaled to sum to one."""
    weights = np.zeros(n_pathways)
    weights[rng.choice(n_pathways, n_active, replace=False)] = rng.uniform(size=n_active)
    return weights / weights.sum()


def genome_wide_kernel(cohort: Expression) -> np.ndarray:
    return kernel_from_gram(GENOME_WIDE, cohort.gram, len(cohort.values)).matrix


def genome_wide_effect(cohort: Expression, draws: np.ndarray) -> np.ndarray:
    """K^½ · draws, for all patients of the cohort."""
    vectors, roots = cohort.memo.get("cohort kernel", lambda: _root(genome_wide_kernel(cohort)))
    return vectors @ (roots * (draws @ vectors))


def pathway_effect(
    genes: SplitExpression, weights: np.ndarray, draws: np.ndarray, symmetric: bool
) -> np.ndarray:
    """K^½ · draws for the weighted sum K of the pathways' kernels, in the order of `genes.rows`.

    Normal draws have the same distribution under any square root, so they get the much cheaper
    Cholesky factor where it exists. Other draws need the `symmetric` root.
    """
    kernel = np.zeros((len(draws), len(draws)))
    for weight, (name, gram) in zip(weights, genes.set_grams.items(), strict=True):
        if weight:
            kernel += weight * kernel_from_gram(name, gram, len(gram)).matrix
    if not symmetric:
        factor, singular = linalg.lapack.dpotrf(kernel.T, lower=True)
        if not singular:
            return factor @ draws
    vectors, roots = _root(kernel)
    return vectors @ (roots * (draws @ vectors))


def _root(kernel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvectors, and the square roots of the eigenvalues."""
    values, vectors = linalg.eigh(kernel, driver="evd", check_finite=False)
    return vectors, np.sqrt(values.clip(min=0.0))
