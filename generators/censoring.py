"""Turning event times into what a study would observe."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from simstudy.survival.outcome import Outcome


def censoring_times(
    rng: np.random.Generator,
    log_time: np.ndarray,
    stage: np.ndarray,
    quantiles: Sequence[float] | None,
) -> np.ndarray:
    """Exponential times, whose mean is exp of the quantile of `log_time` that `stage` selects."""
    draws = rng.standard_exponential(len(log_time))
    if quantiles is None:
        return np.full(len(log_time), np.inf)
    return np.exp(np.quantile(log_time, quantiles))[stage] * draws


def observe(
    rng: np.random.Generator,
    time: np.ndarray,
    censoring_time: np.ndarray,
    first_look: float,
    visiting_share: float,
    visit_ratio: float,
) -> Outcome:
    """Bounds on each event time, from a schedule of looks that does not depend on that time.

    Nobody is seen before `first_look`, except when leaving at `censoring_time`. A `visiting_share`
    of the patients is then seen only at visits, each `visit_ratio` times as late as the one before.
    """
    visiting = rng.uniform(size=len(time)) < visiting_share
    phase = rng.uniform(size=len(time))
    last_visit = visit_ratio ** (np.floor(np.log(time) / np.log(visit_ratio) - phase) + phase)
    lower = np.where(visiting, np.clip(last_visit, first_look, time), time)
    upper = np.where(visiting, np.maximum(last_visit * visit_ratio, time), time)
    early, late = time < first_look, time > censoring_time
    lower = np.where(early, 0.0, lower)
    upper = np.minimum(np.where(early, first_look, upper), censoring_time)
    return Outcome(np.where(late, censoring_time, lower), np.where(late, np.inf, upper))
