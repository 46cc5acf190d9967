"""Which estimate of a centre copes best with outliers?"""

import numpy as np

import simstudy


@simstudy.generator
def contaminated_normal(
    rng: np.random.Generator, size: int = 50, centre: float = 1.0, outliers: float = 0.0
) -> simstudy.Draw:
    """Normal observations, of which a share has five times the spread."""
    spread = np.where(rng.random(size) < outliers, 5.0, 1.0)
    return simstudy.Draw(data=rng.normal(centre, spread), truth=centre)


@simstudy.method
def trimmed_mean(data: np.ndarray, trim: float = 0.1) -> float:
    """The mean without the share `trim` at each end."""
    cut = int(trim * len(data))
    return float(np.sort(data)[cut : len(data) - cut].mean())


@simstudy.method
def sample_median(data: np.ndarray) -> float:
    """The middle observation."""
    return float(np.median(data))


@simstudy.metric(better="lower")
def absolute_error(output: float, truth: float) -> float:
    """The distance from the true centre."""
    return abs(output - truth)
