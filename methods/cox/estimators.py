"""The Cox models as scikit-learn estimators."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from simstudy.errors import InputError
from simstudy.survival.outcome import Outcome
from simstudy.survival.prediction import Curves

from ..base import KernelEstimator, SurvivalEstimator
from .baseline import Baseline
from .mixed import fit_mixed
from .penalized import clinical_covariance, fit_penalized
from .sample import Genes, Sample, deal_folds


class _CoxEstimator(SurvivalEstimator):
    def _curves(self, X: Any) -> Curves:
        risk = self.predict(X)
        return self.baseline_.curves(risk)

    def _finish(
        self, sample: Sample, outcome: Outcome, fitted: np.ndarray, covariance: np.ndarray
    ) -> None:
        self.baseline_ = Baseline.of(outcome.time, outcome.event, fitted)
        errors = np.sqrt(np.diag(covariance))
        self.standard_errors_ = pd.Series(errors, list(self.design_names_), name="se")
        if unbounded := [self.design_names_[k] for k in sample.unbounded()]:
            warnings.warn(
                f"No finite coefficient exists for {', '.join(unbounded)}, as when a category has "
                "no events. Predictions are those of the limit, but these coefficients and their "
                "standard errors mean only 'very large'. Merging categories avoids it.",
                stacklevel=3,
            )


class PenalizedCox(_CoxEstimator):
    """Cox regression with a lasso, ridge or elastic-net penalty on the genes, as in glmnet.

    Minimises `-loglik / n + alpha * c * sum(l1_ratio * |b| + (1 - l1_ratio) * b**2 / 2)` over the
    coefficients b of the standardised genes, with Breslow's ties. `c` is the number of all
    coefficients over the number of genes. Covariates are not penalised.

    Parameters
    ----------
    covariates : the clinical columns of X. Text becomes dummies. All other columns are genes.
    l1_ratio : 1 for the lasso, 0 for ridge, or between.
    alpha : glmnet's lambda. None chooses the one with the least cross-validated deviance.
    alphas : the penalties to cross-validate, all of them. None takes glmnet's path.
    cv : the number of folds, or each patient's fold.
    confounders : columns whose linear effect is removed from every gene.
    exact : take no short cut in cross-validation. A fit at a given `alpha` never takes any.
    random_state : seeds the folds.

    Attributes
    ----------
    coef_ : Series on the original scale: covariates, then genes.
    standard_errors_ : Series for the covariates, given the penalty and the chosen genes.
    alpha_ : the penalty of the fit.
    cv_results_ : DataFrame of the `alpha` values tried and their `deviance` per event.
    log_likelihood_ : the partial log-likelihood, without the penalty.
    """

    def __init__(
        self,
        covariates: Any = None,
        *,
        l1_ratio: float = 1.0,
        alpha: float | None = None,
        alphas: Any = None,
        cv: Any = 10,
        confounders: Any = None,
        exact: bool = False,
        random_state: Any = 0,
    ) -> None:
        self.covariates = covariates
        self.l1_ratio = l1_ratio
        self.alpha = alpha
        self.alphas = alphas
        self.cv = cv
        self.confounders = confounders
        self.exact = exact
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to the table X and the right-censored outcomes y."""
        alphas = self._checked_penalties()
        design, expression, outcome = self._read_training(X, y)
        validated = self.alpha is None and expression.shape[1] > 0
        folds = self._folds(outcome) if validated else None
        sample = Sample.of(outcome.time, outcome.event, design, folds)
        exact = bool(self.exact) or not validated
        genes = Genes.of(sample, expression, exact=exact)
        fit = fit_penalized(sample, genes, float(self.l1_ratio), alphas, exact=exact)

        names = [*self.design_names_, *self.gene_names_]
        self.coef_ = pd.Series(np.append(fit.clinical, fit.genes), names, name="coefficient")
        self.alpha_ = fit.alpha if self.alpha is None else float(self.alpha)
        self.cv_results_ = pd.DataFrame(
            list(fit.cv_deviance.items()), columns=["alpha", "deviance"], dtype=float
        )
        self.log_likelihood_ = fit.loglik
        covariance = clinical_covariance(sample, genes, fit, self.l1_ratio)
        self._finish(sample, outcome, fit.linear_predictor, covariance)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The linear predictor (m,), not centred: higher means an earlier event."""
        design, genes = self._read_new(X)
        clinical, slopes = np.split(self.coef_.to_numpy(), [design.shape[1]])
        return design @ clinical + genes @ slopes

    def _checked_penalties(self) -> np.ndarray | None:
        if not (isinstance(self.l1_ratio, Real) and 0 <= self.l1_ratio <= 1):
            raise InputError(
                f"l1_ratio must be from 0 (ridge) to 1 (lasso), not {self.l1_ratio!r}."
            )
        if self.alpha is not None and self.alphas is not None:
            raise InputError("Give alpha to fix the penalty or alphas to choose it, but not both.")
        if self.alpha is not None:
            if not (isinstance(self.alpha, Real) and 0 <= self.alpha < np.inf):
                raise InputError(f"alpha must be None or a number from 0 up, not {self.alpha!r}.")
            return np.array([self.alpha], float)
        if self.alphas is None:
            return None
        alphas = _non_negative(self.alphas, "alphas")
        if not (alphas.size and alphas.all()):
            raise InputError(f"alphas must be one or more positive numbers, not {self.alphas!r}.")
        return alphas

    def _folds(self, outcome: Outcome) -> np.ndarray:
        if isinstance(self.cv, Integral):
            seed = self.random_state
            if not isinstance(seed, Integral):
                seed = check_random_state(seed).randint(2**31)
            return deal_folds(outcome.time, outcome.event, int(self.cv), int(seed))
        if np.shape(self.cv) == (len(outcome),):
            folds = pd.factorize(np.asarray(self.cv))[0]
            if folds.min() == 0 and folds.max() > 0:
                return folds
        raise InputError(
            f"cv must be a number of folds, or name a fold for each of the {len(outcome)} "
            "patients, with at least two folds and none missing."
        )

    def _square_matrices(self) -> int:
        return 25 if self.alpha is None else 5  # a Gram matrix, or working genes, for each fold


class MixedEffectsCox(_CoxEstimator, KernelEstimator):
    """Cox regression with a Gaussian random effect whose covariance is a sum of gene kernels.

    The variances maximise the Laplace approximation to the integrated partial likelihood, with
    Breslow's ties, as in coxme. A new patient gets the kriged random effect.

    Parameters
    ----------
    covariates : the clinical columns of X. Text becomes dummies. All other columns are genes.
    gene_sets : a kernel for each set and one for the remaining genes. None: one for all genes.
    kernel : "rbf", "linear", "precomputed", a function, a mapping from set to these, or None.
    variances : hold the variances at one number, one for each kernel, or a mapping by name.
    confounders : columns whose linear effect is removed from every gene.

    Attributes
    ----------
    variance_components_ : Series by kernel: the gene sets, then the remaining genes.
    coef_, standard_errors_ : Series for the covariates, given the variances.
    random_effects_ : the training patients' effects (n,), at their mode.
    log_likelihood_ : the integrated partial log-likelihood.
    n_iter_ : the steps taken on the variances.
    """

    def __init__(
        self,
        covariates: Any = None,
        *,
        gene_sets: Any = None,
        kernel: Any = "rbf",
        variances: Any = None,
        confounders: Any = None,
    ) -> None:
        self.covariates = covariates
        self.gene_sets = gene_sets
        self.kernel = kernel
        self.variances = variances
        self.confounders = confounders

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to the table X and the right-censored outcomes y."""
        design, genes, outcome = self._read_training(X, y)
        sample = Sample.of(outcome.time, outcome.event, design)
        names, kernels = self._fit_kernels(genes)
        fit = self.solution_ = fit_mixed(sample, kernels, self._held_variances(names))
        self.variance_components_ = pd.Series(fit.variances, list(names), name="variance")
        self.coef_ = pd.Series(fit.coefficients, list(self.design_names_), name="coefficient")
        self.random_effects_ = fit.random_effect
        self.log_likelihood_ = fit.loglik
        self.n_iter_ = fit.steps
        self._finish(sample, outcome, fit.linear_predictor, fit.covariance)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The linear predictor (m,), not centred: higher means an earlier event."""
        design, genes = self._read_new(X)
        return self.solution_.predict(design, self._new_kernels(genes)[0])

    def _held_variances(self, names: tuple[str, ...]) -> np.ndarray | None:
        given = self.variances
        if given is None:
            return None
        if isinstance(given, Mapping | pd.Series):
            given = [given[name] for name in names] if set(given.keys()) == set(names) else []
        elif isinstance(given, Real):
            given = [given] * len(names)
        variances = _non_negative(given, "variances")
        if len(variances) != len(names):
            raise InputError(f"variances needs one number for each kernel: {', '.join(names)}.")
        return variances


def _non_negative(given: Any, name: str) -> np.ndarray:
    try:
        values = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError(f"{name} must be finite numbers that are not negative, not {given!r}.")
    return values
