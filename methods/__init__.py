"""Survival estimators in the style of scikit-learn, and the study methods built on them."""

from typing import TYPE_CHECKING

from simstudy._lazy import lazy_attributes as _lazy_attributes

if TYPE_CHECKING:
    from .aft.estimators import GaussianProcessAFT, ImputedLMM
    from .cox.estimators import MixedEffectsCox, PenalizedCox

__all__ = ["GaussianProcessAFT", "ImputedLMM", "MixedEffectsCox", "PenalizedCox"]
__getattr__ = _lazy_attributes(
    __name__,
    {
        "GaussianProcessAFT": ".aft.estimators",
        "ImputedLMM": ".aft.estimators",
        "MixedEffectsCox": ".cox.estimators",
        "PenalizedCox": ".cox.estimators",
    },
)
