"""Breslow's partial likelihood, for a batch of fits at once and in O(n) a fit.

Patients are sorted by time, so every risk set is a tail of the rows. The first axis of every
array runs over the fits, which are the folds of a cross-validation or the genes of a screening.

The information about the linear predictor is H = R R', where row i of R' contrasts patient i with
the hazard-weighted mean of the later patients. No solver forms H. See docs/cox.md.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._jit import jit

#: A hazard this many log units below the greatest is held there, so that no risk set sums to zero.
LOG_HAZARD_RANGE = 600.0


@dataclass(frozen=True)
class Expansion:
    """The log-likelihood and its first two derivatives in the linear predictor."""

    loglik: np.ndarray  # (fits,)
    residual: np.ndarray  # (fits, n) martingale residuals, which are the gradient
    share: np.ndarray  # (fits, n) a patient's share of the hazard of rows i, i + 1, ...
    root: np.ndarray  # (fits, n) the square root of the weight of each contrast

    def contrasts(self, columns: np.ndarray) -> np.ndarray:
        """R' times `columns` (fits, n, m). The cross-product of the result is the information."""
        return _contrasts(self.share, self.root, np.ascontiguousarray(columns))

    def spread(self, contrasts: np.ndarray) -> np.ndarray:
        """R times `contrasts` (fits, n, m)."""
        return _spread(self.share, self.root, np.ascontiguousarray(contrasts))

    def information(self, columns: np.ndarray) -> np.ndarray:
        """The information (fits, m, m) about the coefficients of `columns` (fits, n, m)."""
        contrasts = self.contrasts(columns)
        return contrasts.mT @ contrasts

    def variances(self, columns: np.ndarray) -> np.ndarray:
        """The diagonal of the first fit's information about `columns` (n, m), for a large m."""
        return _variances(self.share[0], self.root[0], columns)

    def curvature(self, direction: np.ndarray) -> np.ndarray:
        """H times one vector a fit (fits, n)."""
        return _curvature(self.share, self.root, direction)


@dataclass(frozen=True)
class RiskSets:
    """Who is at risk and who fails, in each of several subsets of the sorted patients.

    A single subset serves a batch of any size.
    """

    time: np.ndarray  # (n,) ascending
    inside: np.ndarray  # (subsets, n) bool
    event: np.ndarray  # (subsets, n) 1.0 for an event of a patient in the subset
    deaths: np.ndarray  # (subsets, n) the events at a time, booked on the first row with that time

    @classmethod
    def of(cls, time: np.ndarray, event: np.ndarray, inside: np.ndarray | None = None) -> RiskSets:
        inside = np.ones((1, len(time)), dtype=bool) if inside is None else inside
        events = inside * np.asarray(event, dtype=float)
        first = np.unique(time, return_index=True)[1]
        deaths = np.zeros_like(events)
        deaths[:, first] = np.add.reduceat(events, first, axis=1)
        return cls(time, inside, events, deaths)

    def __len__(self) -> int:
        return len(self.inside)

    def first(self) -> RiskSets:
        return RiskSets(self.time, self.inside[:1], self.event[:1], self.deaths[:1])

    def expand(self, eta: np.ndarray) -> Expansion:
        """The expansion at the linear predictors `eta` (fits, n)."""
        centred = np.where(self.inside, eta, -np.inf)
        centred -= centred.max(axis=1, keepdims=True)
        np.maximum(centred, -LOG_HAZARD_RANGE, out=centred)
        hazard = np.exp(centred) * self.inside
        return Expansion(*_expand(centred, hazard, self.event, self.deaths))

    def saturated_loglik(self) -> np.ndarray:
        """The least upper bound of each subset's log-likelihood: zero, unless events are tied."""
        return -np.sum(self.deaths * np.log(np.maximum(self.deaths, 1.0)), axis=1)


@jit()
def _expand(
    eta: np.ndarray, hazard: np.ndarray, event: np.ndarray, deaths: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    fits, n = eta.shape
    loglik, residual = np.empty(fits), np.empty((fits, n))
    share, root, at_risk = np.empty((fits, n)), np.empty((fits, n)), np.empty(n + 1)
    for fit in range(fits):
        subset = fit % len(event)
        at_risk[n] = 1e-300
        for i in range(n - 1, -1, -1):
            at_risk[i] = at_risk[i + 1] + hazard[fit, i]
        total, cumulative = 0.0, 0.0
        for i in range(n):
            if deaths[subset, i] > 0:
                total -= deaths[subset, i] * np.log(at_risk[i])
                cumulative += deaths[subset, i] / at_risk[i]
            total += event[subset, i] * eta[fit, i]
            expected = hazard[fit, i] * cumulative
            residual[fit, i] = event[subset, i] - expected
            inverse = 1.0 / at_risk[i]
            share[fit, i] = hazard[fit, i] * inverse
            root[fit, i] = np.sqrt(expected * (at_risk[i + 1] * inverse))
        loglik[fit] = total
    return loglik, residual, share, root


@jit()
def _contrasts(share: np.ndarray, root: np.ndarray, columns: np.ndarray) -> np.ndarray:
    fits, n, m = columns.shape
    out = np.empty((fits, n, m))
    for fit in range(fits):
        mean = np.zeros(m)
        for i in range(n - 1, -1, -1):
            weight, pull = root[fit, i], share[fit, i]
            for j in range(m):
                gap = columns[fit, i, j] - mean[j]
                out[fit, i, j] = weight * gap
                mean[j] += pull * gap
    return out


@jit()
def _variances(share: np.ndarray, root: np.ndarray, columns: np.ndarray) -> np.ndarray:
    n, m = columns.shape
    mean, out = np.zeros(m), np.zeros(m)
    for i in range(n - 1, -1, -1):
        weight, pull = root[i] ** 2, share[i]
        for j in range(m):
            gap = columns[i, j] - mean[j]
            out[j] += weight * gap * gap
            mean[j] += pull * gap
    return out


@jit()
def _spread(share: np.ndarray, root: np.ndarray, contrasts: np.ndarray) -> np.ndarray:
    fits, n, m = contrasts.shape
    out = np.empty((fits, n, m))
    for fit in range(fits):
        carried = np.zeros(m)
        for i in range(n):
            weight, pull = root[fit, i], share[fit, i]
            for j in range(m):
                value = weight * contrasts[fit, i, j] - pull * carried[j]
                out[fit, i, j] = value
                carried[j] += value
    return out


@jit(fastmath={"contract"})
def _curvature(share: np.ndarray, root: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """`_spread` of `_contrasts` for single vectors, whose loop over columns would dominate."""
    fits, n = direction.shape
    out = np.empty((fits, n))
    for fit in range(fits):
        mean = carried = 0.0
        for i in range(n - 1, -1, -1):
            out[fit, i] = root[fit, i] ** 2 * (direction[fit, i] - mean)
            mean = (1.0 - share[fit, i]) * mean + share[fit, i] * direction[fit, i]
        for i in range(n):
            weighted = out[fit, i]
            out[fit, i] = weighted - share[fit, i] * carried
            carried = (1.0 - share[fit, i]) * carried + weighted
    return out
