"""Confidence intervals for the mean of a skewed distribution: the plug-ins of skewed_mean.yaml."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Lt
from scipy import special

import simstudy

Level = Annotated[float, Gt(0), Lt(1)]


@simstudy.generator
def lognormal_sample(
    rng: np.random.Generator,
    size: Annotated[int, Ge(5)] = 30,
    sigma: Annotated[float, Gt(0)] = 1.0,
) -> simstudy.Draw:
    """Log-normal observations with mean 1. Their logs have standard deviation sigma."""
    return simstudy.Draw(data=rng.lognormal(-(sigma**2) / 2, sigma, size), truth=1.0)


@simstudy.method
def student_t(data: np.ndarray) -> simstudy.Estimate:
    """The sample mean with Student's t interval."""
    return simstudy.Estimate(data.mean(), se=standard_error(data), df=len(data) - 1)


@simstudy.method
def percentile_bootstrap(
    data: np.ndarray,
    rng: np.random.Generator,
    resamples: Annotated[int, Ge(99)] = 999,
    level: Level = 0.95,
) -> simstudy.Estimate:
    """The sample mean, between two quantiles of the resamples' means."""
    means = rng.choice(data, (resamples, len(data))).mean(axis=1)
    lower, upper = tail_quantiles(means, level)
    return simstudy.Estimate(data.mean(), se=means.std(ddof=1), lower=lower, upper=upper)


@simstudy.method
def bootstrap_t(
    data: np.ndarray,
    rng: np.random.Generator,
    resamples: Annotated[int, Ge(99)] = 999,
    level: Level = 0.95,
) -> simstudy.Estimate:
    """The sample mean, with the resamples' t statistics in place of Student's distribution."""
    samples = rng.choice(data, (resamples, len(data)))
    samples = samples[np.ptp(samples, axis=1) > 0]  # a constant resample has no t statistic
    mean, se = data.mean(), standard_error(data)
    low, high = tail_quantiles((samples.mean(axis=1) - mean) / standard_error(samples), level)
    return simstudy.Estimate(mean, se=se, lower=mean - high * se, upper=mean - low * se)


@simstudy.method
def cox_lognormal(data: np.ndarray, level: Level = 0.95) -> simstudy.Estimate:
    """Cox's interval, which assumes log-normal data, with a t quantile."""
    logs, n = np.log(data), len(data)
    variance = logs.var(ddof=1)
    estimate = np.exp(logs.mean() + variance / 2)
    log_se = np.sqrt(variance / n + variance**2 / (2 * (n - 1)))
    factor = np.exp(special.stdtrit(n - 1, (1 + level) / 2) * log_se)
    return simstudy.Estimate(
        estimate, se=estimate * log_se, lower=estimate / factor, upper=estimate * factor
    )


def standard_error(samples: np.ndarray) -> np.ndarray:
    return samples.std(ddof=1, axis=-1) / np.sqrt(samples.shape[-1])


def tail_quantiles(values: np.ndarray, level: float) -> np.ndarray:
    return np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="weibull")
