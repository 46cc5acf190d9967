"""What all estimators share: reading X and y, kernels, survival functions and the score."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from simstudy.errors import InputError
from simstudy.survival.confounders import ConfounderRegression
from simstudy.survival.design import Design
from simstudy.survival.discrimination import concordance_index
from simstudy.survival.memory import require_memory
from simstudy.survival.outcome import Outcome
from simstudy.survival.prediction import Curves

from .columns import as_list, as_table, gene_matrix, named_columns, some
from .gene_kernels import GeneKernel, choice_for, fit_kernel, kernel_members

_WORKING_MATRICES = 10  # a solver's patients × patients arrays, besides the kernels


class SurvivalEstimator(BaseEstimator, ABC):
    """A model of survival given covariates and genes, in scikit-survival's conventions.

    A subclass calls `_read_training` in `fit` and `_read_new` in its predictions.
    """

    covariates: Any
    confounders: Any

    @abstractmethod
    def predict(self, X: Any) -> np.ndarray:
        """Risk scores (m,): higher means an earlier event."""

    @abstractmethod
    def _curves(self, X: Any) -> Curves:
        """The patients' survival curves."""

    def predict_survival_function(self, X: Any, return_array: bool = False) -> np.ndarray:
        """One function for each patient, which gives S(t) at any t ≥ 0.

        With `return_array`, the probabilities (m, T) at `unique_times_` instead.
        """
        from .survival_functions import survival_functions

        curves = self._curves(X)
        if return_array:
            return curves(self.unique_times_)
        return survival_functions(curves, self.unique_times_)

    def score(self, X: Any, y: Any) -> float:
        """Harrell's concordance of `predict(X)` with the right-censored `y`."""
        outcome = Outcome.parse(y)
        nobody_censored = Outcome(outcome.time, outcome.time)
        return concordance_index(outcome, self.predict(X), censoring=nobody_censored)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _read_training(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray, Outcome]:
        """The design (n, q) without an intercept, the genes (n, p), and the outcome."""
        table, outcome = as_table(X), Outcome.parse(y)
        _check_outcome(table, y, outcome)
        covariates = named_columns(table, self.covariates, "covariates")
        confounders = named_columns(table, self.confounders, "confounders")
        gene_names = table.columns.drop(covariates + confounders)
        require_memory(type(self).__name__, len(table), len(gene_names), self._square_matrices())
        genes = gene_matrix(table, gene_names)

        self._remember_columns(table.columns)
        self.gene_names_ = gene_names.to_numpy(object)
        self.unique_times_ = _distinct_times(outcome)
        self.covariate_coding_ = Design.learn(table[covariates])
        self.design_names_ = self.covariate_coding_.names
        if redundant := self.covariate_coding_.redundant:
            warnings.warn(
                f"Left out as constant, or collinear with other covariates: {some(redundant)}.",
                stacklevel=3,
            )
        self.confounder_coding_ = Design.learn(table[confounders])
        self.confounder_regression_ = None
        if confounders:
            coded = self.confounder_coding_.matrix(table)
            self.confounder_regression_ = ConfounderRegression.fit(coded, genes)
            genes = self.confounder_regression_.residuals(coded, genes)
        return self.covariate_coding_.matrix(table), genes, outcome

    def _read_new(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """The design and genes of new patients, coded and adjusted as in training."""
        check_is_fitted(self)
        table = self._matched(X)
        genes = gene_matrix(table, pd.Index(self.gene_names_))
        if self.confounder_regression_ is not None:
            if unseen := self.confounder_coding_.unseen(table):
                warnings.warn(
                    f"No training patient had {some(unseen)}. Those patients' genes are adjusted "
                    "by the confounder's average effect.",
                    stacklevel=3,
                )
            coded = self.confounder_coding_.matrix(table, allow_unseen=True)
            genes = self.confounder_regression_.residuals(coded, genes)
        return self.covariate_coding_.matrix(table), genes

    def _square_matrices(self) -> int:
        return _WORKING_MATRICES

    def _remember_columns(self, columns: pd.Index) -> None:
        self.columns_ = columns.to_numpy(object)
        self.n_features_in_ = len(columns)
        self.__dict__.pop("feature_names_in_", None)
        if columns.inferred_type == "string":
            self.feature_names_in_ = self.columns_

    def _matched(self, X: Any) -> pd.DataFrame:
        """X with the training columns: by name if both have names, and otherwise by position."""
        table, trained = as_table(X), pd.Index(list(self.columns_))
        missing = trained.difference(table.columns, sort=False)
        if isinstance(X, pd.DataFrame) and missing.empty:
            return table
        if isinstance(X, pd.DataFrame) and not trained.equals(pd.RangeIndex(len(trained))):
            raise InputError(f"X lacks columns that the model was fitted with: {some(missing)}.")
        if table.shape[1] != len(trained):
            raise InputError(
                f"X has {table.shape[1]} columns, but the model was fitted with {len(trained)}."
            )
        return table.set_axis(trained, axis=1)


class KernelEstimator(SurvivalEstimator):
    """An estimator whose genes act through one kernel, or through one for each gene set."""

    gene_sets: Any
    kernel: Any

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        alone = not (as_list(self.covariates) or as_list(self.confounders) or self.gene_sets)
        precomputed = isinstance(self.kernel, str) and self.kernel == "precomputed"
        tags.input_tags.pairwise = precomputed and alone
        return tags

    def _fit_kernels(self, genes: np.ndarray) -> tuple[tuple[str, ...], tuple[np.ndarray, ...]]:
        """The kernels' names, and their matrices (n, n) among the training patients."""
        members = kernel_members(self.gene_sets, self.kernel, self.gene_names_, self.columns_)
        kernels: list[GeneKernel] = []
        matrices = []
        for name, columns in members.items():
            kernel, matrix = fit_kernel(name, choice_for(name, self.kernel), genes, columns)
            kernels.append(kernel)
            matrices.append(matrix)
        self.kernels_ = tuple(kernels)
        return tuple(members), tuple(matrices)

    def _new_kernels(
        self, genes: np.ndarray
    ) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
        """The kernels from new to training patients (m, n), and from each to itself (m,)."""
        parts = [kernel.to_training(genes) for kernel in self.kernels_]
        return tuple(cross for cross, _ in parts), tuple(diagonal for _, diagonal in parts)

    def _square_matrices(self) -> int:
        return _WORKING_MATRICES + 2 * (len(as_list(self.gene_sets)) + 1)


def _check_outcome(table: pd.DataFrame, y: Any, outcome: Outcome) -> None:
    if len(table) != len(outcome):
        raise InputError(f"X has {len(table)} rows, but y has {len(outcome)} outcomes.")
    other_index = isinstance(y, pd.DataFrame) and not y.index.equals(table.index)
    if (
        other_index
        and set(y.index) == set(table.index)
        and not isinstance(table.index, pd.RangeIndex)
    ):
        raise InputError("X and y list the patients in different orders. Use y.loc[X.index].")
    if np.isinf(outcome.upper).all():
        raise InputError(
            f"There are no events: all {len(outcome)} training times are right-censored, so "
            "nothing can be estimated. Check how the event is coded."
        )


def _distinct_times(outcome: Outcome) -> np.ndarray:
    informative = outcome.lower[(outcome.lower > 0) | np.isinf(outcome.upper)]
    return np.union1d(informative, outcome.upper[np.isfinite(outcome.upper)])
