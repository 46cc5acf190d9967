"""Gaussian process accelerated failure time models, in the style of scikit-survival."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from simstudy.errors import InputError
from simstudy.survival.outcome import Outcome
from simstudy.survival.prediction import LogNormalCurves

from ..base import KernelEstimator
from .model import fit_model, mean_imputed
from .settings import MAX_SAMPLES, TOLERANCE, PredictiveVariance, Settings, Solver


class _LogNormalModel(KernelEstimator):
    """What both models report and predict."""

    def predict(self, X: Any) -> np.ndarray:
        """Risk scores (m,): the negative of the predicted log-time."""
        return -self.predict_log_time(X)

    def predict_log_time(self, X: Any, return_std: bool = False) -> Any:
        """The mean log-time (m,), and with `return_std` its predictive standard deviation too."""
        curves = self._curves(X)
        return (curves.mean, curves.sd.copy()) if return_std else curves.mean

    def predict_median_time(self, X: Any, level: float = 0.95) -> pd.DataFrame:
        """Each patient's `median` time, and `lower` and `upper` limits that hold their time with
        probability `level`. The estimates are taken as known."""
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        curves = self._curves(X)
        reach = ndtri((1 + level) / 2) * curves.sd
        logs = {"median": curves.mean, "lower": curves.mean - reach, "upper": curves.mean + reach}
        return np.exp(pd.DataFrame(logs, X.index if isinstance(X, pd.DataFrame) else None))

    def _curves(self, X: Any) -> LogNormalCurves:
        design, genes = self._read_new(X)
        return LogNormalCurves(*self.kriging_.predict(design, *self._new_kernels(genes)))

    def _estimate(
        self,
        design: np.ndarray,
        genes: np.ndarray,
        outcome: Outcome,
        settings: Settings,
        rng: np.random.Generator | None = None,
    ) -> Self:
        names, kernels = self._fit_kernels(genes)
        fit = fit_model(design, self.design_names_, kernels, outcome, settings, rng)
        log_likelihood, covariance = fit.inference()
        terms, components = ["intercept", *self.design_names_], [*names, "noise"]
        self.kriging_ = fit.kriging
        self.variance_components_ = pd.Series(fit.kriging.variances, components, name="variance")
        self.coef_ = pd.Series(fit.kriging.coefficients, terms, name="coefficient")
        self.standard_errors_ = pd.Series(np.sqrt(np.diag(covariance)), terms, name="se")
        self.log_likelihood_ = log_likelihood - float(np.log(outcome.lower[outcome.event]).sum())
        self.imputed_log_time_ = fit.imputed
        self.trace_ = _trace_table(fit.trace, terms, components)
        self.n_iter_, self.converged_ = len(self.trace_), fit.solution.converged
        return self


def _trace_table(
    trace: dict[str, np.ndarray], terms: list[str], components: list[str]
) -> pd.DataFrame:
    columns = {name: values for name, values in trace.items() if values.ndim == 1}
    for kind, names in (("variance", components), ("coefficient", terms)):
        labels = (f"{kind}[{name}]" for name in names)
        columns.update(zip(labels, trace[f"{kind}s"].T, strict=True))
    return pd.DataFrame(columns)


class GaussianProcessAFT(_LogNormalModel):
    """Log-time is linear in the covariates, plus a Gaussian process in the genes, plus noise.

    This is the model of Molstad, Hsu and Sun (arXiv:1808.10541), fitted by maximum likelihood.
    `y` is a scikit-survival array, or has the columns `lower` and `upper` for any mixture of left,
    right and interval censoring.

    Parameters
    ----------
    covariates : the clinical columns of X. Text columns become dummies; the others are genes.
    gene_sets : names and their genes. Each set gets a kernel, and so do the remaining genes.
    confounders : columns of X that are regressed out of the genes before kernels are computed.
    kernel : "rbf", "linear", "precomputed", a function, a mapping from set to one of these, or
        None for log-normal regression on the covariates.
    solver : "ep" approximates the likelihood by expectation propagation. "mcem" is the paper's
        Monte Carlo EM, which takes several hundred times as long.
    predictive_variance : "conditional" takes the imputed times as known, as the paper does.
        "posterior" adds their uncertainty, and gives wider, better calibrated intervals.
    tolerance : "ep" stops when its next step is shorter than this many standard errors.
    max_iter : the most steps; by default 200 for "ep" and 5,000 for "mcem".
    max_samples : "mcem" stops when this many draws cannot show that a step gains.
    random_state : a seed or a NumPy generator, for "mcem".

    Attributes
    ----------
    variance_components_ : Series: the gene sets, the remaining genes, then the noise.
    coef_, standard_errors_ : Series on the log-time scale, the intercept first.
    log_likelihood_ : with the events' densities on the time scale, as in lifelines and survreg.
    imputed_log_time_ : each training patient's expected log-time given the data.
    trace_, n_iter_, converged_ : a row for each iteration, their number, and how they ended.
    """

    def __init__(
        self,
        covariates: Any = None,
        gene_sets: Any = None,
        *,
        confounders: Any = None,
        kernel: Any = "rbf",
        solver: Solver = "ep",
        predictive_variance: PredictiveVariance = "conditional",
        tolerance: float = TOLERANCE,
        max_iter: int | None = None,
        max_samples: int = MAX_SAMPLES,
        random_state: Any = None,
    ) -> None:
        self.covariates, self.gene_sets = covariates, gene_sets
        self.confounders, self.kernel = confounders, kernel
        self.solver, self.predictive_variance = solver, predictive_variance
        self.tolerance, self.max_iter = tolerance, max_iter
        self.max_samples, self.random_state = max_samples, random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Estimate the coefficients and variances, and impute the censored log-times."""
        settings = Settings(
            self.solver, self.predictive_variance, self.tolerance, self.max_iter, self.max_samples
        )
        rng = _generator(self.random_state)
        return self._estimate(*self._read_training(X, y), settings, rng)


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise InputError(
            f"random_state must be None, a whole number from 0 up, or a NumPy generator, "
            f"not {random_state!r}."
        ) from None


class ImputedLMM(_LogNormalModel):
    """The model of `GaussianProcessAFT`, fitted as if Datta's imputations had been observed.

    It takes right censoring only. Parameters and attributes are those of `GaussianProcessAFT`;
    the log-likelihood, standard errors and intervals all ignore that times were imputed.
    """

    def __init__(
        self,
        covariates: Any = None,
        gene_sets: Any = None,
        *,
        confounders: Any = None,
        kernel: Any = "rbf",
        tolerance: float = TOLERANCE,
        max_iter: int | None = None,
    ) -> None:
        self.covariates, self.gene_sets = covariates, gene_sets
        self.confounders, self.kernel = confounders, kernel
        self.tolerance, self.max_iter = tolerance, max_iter

    def fit(self, X: Any, y: Any) -> Self:
        """Impute the censored times, then estimate the coefficients and variances."""
        settings = Settings(tolerance=self.tolerance, max_iter=self.max_iter)
        design, genes, outcome = self._read_training(X, y)
        return self._estimate(design, genes, mean_imputed(outcome), settings)
