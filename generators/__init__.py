"""Data-generating models for survival studies."""

from typing import TYPE_CHECKING

from simstudy._lazy import lazy_attributes as _lazy_attributes

from .plugins import GompertzCox, GpAft, LogisticLogistic, NormalLogistic, RandomSplit

if TYPE_CHECKING:
    from .synthetic import synthetic_cohort

__all__ = [
    "GompertzCox",
    "GpAft",
    "LogisticLogistic",
    "NormalLogistic",
    "RandomSplit",
    "synthetic_cohort",
]
__getattr__ = _lazy_attributes(__name__, {"synthetic_cohort": ".synthetic"})
