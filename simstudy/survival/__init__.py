"""The vocabulary of survival studies: outcomes, predictions, kernels and metrics."""

from typing import TYPE_CHECKING

from .._lazy import lazy_attributes as _lazy_attributes

if TYPE_CHECKING:
    from .brier import brier_score, integrated_brier_score
    from .data import SurvivalData, SurvivalTruth
    from .discrimination import concordance_index, integrated_auc, time_dependent_auc
    from .outcome import Outcome
    from .prediction import LogNormalCurves, StepCurves, SurvivalPrediction

__all__ = [
    "LogNormalCurves",
    "Outcome",
    "StepCurves",
    "SurvivalData",
    "SurvivalPrediction",
    "SurvivalTruth",
    "brier_score",
    "concordance_index",
    "integrated_auc",
    "integrated_brier_score",
    "time_dependent_auc",
]
__getattr__ = _lazy_attributes(
    __name__,
    {
        "LogNormalCurves": ".prediction",
        "Outcome": ".outcome",
        "StepCurves": ".prediction",
        "SurvivalData": ".data",
        "SurvivalPrediction": ".prediction",
        "SurvivalTruth": ".data",
        "brier_score": ".brier",
        "concordance_index": ".discrimination",
        "integrated_auc": ".discrimination",
        "integrated_brier_score": ".brier",
        "time_dependent_auc": ".discrimination",
    },
)
