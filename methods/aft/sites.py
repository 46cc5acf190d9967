"""Expectation propagation's sites: a normal pseudo-observation for each censored log-time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .truncated import LOG_ROOT_TWO_PI, truncated_normal

_LEAST_SHRINKAGE = 1e-8  # a site that says nothing is kept finite


@dataclass(frozen=True)
class Sites:
    """Patient i counts as if `value[i]` had been observed, with error variance `variance[i]`."""

    value: np.ndarray
    variance: np.ndarray

    def toward(self, other: Sites, fraction: float) -> Sites:
        """Move the natural parameters a fraction of the way to those of `other`."""
        if fraction == 1:
            return other
        mine, theirs = (1 - fraction) / self.variance, fraction / other.variance
        total = mine + theirs
        return Sites((mine * self.value + theirs * other.value) / total, 1 / total)


@dataclass(frozen=True)
class Cavities:
    """The normal distribution of each censored log-time, given all other patients' data."""

    mean: np.ndarray
    variance: np.ndarray

    def match(self, lower: np.ndarray, upper: np.ndarray) -> tuple[Sites, np.ndarray]:
        """Sites that move each mean and variance as its bounds do; the bounds' log-probability."""
        sd = np.sqrt(self.variance)
        tilted = truncated_normal((lower - self.mean) / sd, (upper - self.mean) / sd)
        shrinkage = np.maximum(1 - tilted.variance, _LEAST_SHRINKAGE)
        left = np.maximum(tilted.variance, 1e-20)
        sites = Sites(self.mean + sd * tilted.mean / shrinkage, self.variance * left / shrinkage)
        return sites, tilted.log_probability

    def posterior(self, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance once a patient's own site is taken in too."""
        gain = self.variance / (self.variance + sites.variance)
        return self.mean + gain * (sites.value - self.mean), gain * sites.variance

    def log_density(self, sites: Sites) -> np.ndarray:
        total = self.variance + sites.variance
        return -0.5 * ((sites.value - self.mean) ** 2 / total + np.log(total)) - LOG_ROOT_TWO_PI

    def mismatch(self, old: Sites, new: Sites) -> np.ndarray:
        """How far the change of sites moves each posterior, in the cavity's units."""
        (old_mean, old_variance), (mean, variance) = self.posterior(old), self.posterior(new)
        shift = (mean - old_mean) / np.sqrt(self.variance)
        return np.hypot(shift, (variance - old_variance) / self.variance)
