"""Removing from each gene what plate, stage and the like explain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class ConfounderRegression:
    """The least-squares regression of every gene on an intercept and coded confounders."""

    confounder_means: np.ndarray
    gene_means: np.ndarray
    slopes: np.ndarray

    @classmethod
    def fit(cls, confounders: np.ndarray, genes: np.ndarray) -> ConfounderRegression:
        """From the training patients' `confounders` (n, q), of full rank, and `genes` (n, p)."""
        means, spread = confounders.mean(axis=0), confounders.std(axis=0)
        slopes = (np.linalg.pinv((confounders - means) / spread) / spread[:, None]) @ genes
        # A constant gene must stay constant: standardising would blow its rounding error up.
        slopes[:, (genes == genes[0]).all(axis=0)] = 0.0
        return cls(means, genes.mean(axis=0), slopes)

    def residuals(self, confounders: np.ndarray, genes: np.ndarray) -> np.ndarray:
        """What the training regression leaves of `genes`, for any patients."""
        fitted = (confounders - self.confounder_means) @ self.slopes
        fitted += self.gene_means
        return np.subtract(genes, fitted, out=fitted)
