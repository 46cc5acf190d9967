"""One method's estimates over the replications, and each performance measure's formula.

The formulas are those of Morris, White and Crowther (2019). Each returns a value and its Monte
Carlo standard error, and NaN for what the estimates cannot give.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from .significance import mean_and_mcse


class Measured(NamedTuple):
    """A measure, its Monte Carlo standard error, and the number of replications behind them."""

    value: float
    mcse: float
    n: int


@dataclass(frozen=True)
class Estimates:
    """An entry per replication, NaN where there is none.

    `error` is the estimate minus the true value; `lower` and `upper` are the interval's limits
    minus the true value; `rejected` is 1 or 0; `reference_error` is the reference method's error
    in the same replication.
    """

    error: np.ndarray
    true: np.ndarray
    se: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rejected: np.ndarray
    reference_error: np.ndarray

    def __getitem__(self, rows: np.ndarray) -> Estimates:
        return Estimates(*(getattr(self, field.name)[rows] for field in fields(self)))

    def measure(self, name: str) -> Measured:
        """The measure of this name."""
        with np.errstate(all="ignore"):
            value, mcse, n = getattr(self, name)()
        finite = np.isfinite(value)
        return Measured(
            float(value) if finite else np.nan,
            float(mcse) if finite and n > 1 and np.isfinite(mcse) else np.nan,
            int(n),
        )

    def bias(self) -> Measured:
        return _mean(self.error)

    def relative_bias(self) -> Measured:
        return _mean(self.error / self.true if np.all(self.true != 0) else self.error[:0])

    def empirical_se(self) -> Measured:
        return _standard_deviation(self.error)

    def mse(self) -> Measured:
        return _mean(self.error**2)

    def model_se(self) -> Measured:
        variance, mcse, n = _mean(self.se**2)
        return Measured(np.sqrt(variance), mcse / (2 * np.sqrt(variance)), n)

    def model_se_relative_error(self) -> Measured:
        model = self.model_se()
        empirical = _standard_deviation(self.error[~np.isnan(self.se)])
        ratio = model.value / empirical.value
        spread = np.hypot(model.mcse / model.value, empirical.mcse / empirical.value)
        return Measured(100 * (ratio - 1), 100 * ratio * spread, model.n)

    def coverage(self) -> Measured:
        return _proportion(self.covers(0.0))

    def bias_eliminated_coverage(self) -> Measured:
        return _proportion(self.covers(self.bias().value))

    def power(self) -> Measured:
        return _proportion(self.rejected)

    def relative_precision(self) -> Measured:
        paired = ~np.isnan(self.error + self.reference_error)
        own, reference, n = self.error[paired], self.reference_error[paired], int(paired.sum())
        if n < 2:
            return Measured(np.nan, np.nan, n)
        if np.array_equal(own, reference):
            return Measured(0.0, 0.0, n)
        ratio = reference.var() / own.var()
        unexplained = 1 - np.corrcoef(own, reference)[0, 1] ** 2
        # n - 2, as in Stata's simsum.
        return Measured(100 * (ratio - 1), 200 * ratio * np.sqrt(unexplained / (n - 2)), n)

    def covers(self, offset: float) -> np.ndarray:
        """1 where the interval holds the true value plus `offset`, else 0; NaN without one."""
        unknown = np.isnan(self.lower) | np.isnan(self.upper)
        return np.where(unknown, np.nan, (self.lower <= offset) & (offset <= self.upper))


def _mean(values: np.ndarray) -> Measured:
    n, mean, mcse = mean_and_mcse(values)
    return Measured(np.float64(mean), np.float64(mcse), int(n))


def _standard_deviation(values: np.ndarray) -> Measured:
    _, mcse, n = _mean(values)
    deviation = mcse * np.sqrt(n)
    return Measured(deviation, deviation / np.sqrt(2 * (n - 1)), n)


def _proportion(happened: np.ndarray) -> Measured:
    share, _, n = _mean(happened)
    return Measured(share, np.sqrt(share * (1 - share) / n), n)
