"""The built-in survival metrics, as study files name them."""

from __future__ import annotations

from typing import Annotated, Any

from annotated_types import Gt

from ..errors import InputError
from ..registry import metric

Horizon = Annotated[float, Gt(0)] | None


@metric(better="lower", version=1)
def brier(output: Any, truth: Any, tau: Horizon = None) -> float:
    """Integrated Brier score of the survival curves, from time 0 to tau."""
    from .brier import integrated_brier_score

    return integrated_brier_score(truth.test, _part(output, "curves"), tau or truth.tau)


@metric(better="higher", version=1)
def auc(output: Any, truth: Any, tau: Horizon = None) -> float:
    """Uno's time-dependent AUC of the risk scores, averaged over the event times before tau."""
    from .discrimination import integrated_auc

    return integrated_auc(truth.test, _risk(output), tau or truth.tau)


@metric(better="higher", version=1)
def c_index(output: Any, truth: Any, tau: Horizon = None) -> float:
    """Uno's concordance of the risk scores, over the events before tau."""
    from .discrimination import concordance_index

    return concordance_index(truth.test, _risk(output), tau or truth.tau)


@metric(better="higher", version=1)
def imputation(output: Any, truth: Any) -> float:
    """Correlation of imputed with true log-times, among the censored training patients."""
    import numpy as np

    if truth.train_log_time is None:
        raise InputError("The metric 'imputation' needs simulated data, with known true times.")
    imputed = np.asarray(_part(output, "imputed_log_time"), float)
    if imputed.shape != truth.train_log_time.shape:
        raise InputError(
            f"`imputed_log_time` has shape {imputed.shape}. It needs a value for each of the "
            f"{len(truth.train_log_time)} training patients, censored or not."
        )
    imputed, true = imputed[truth.train_censored], truth.train_log_time[truth.train_censored]
    if len(true) < 2 or np.ptp(imputed) == 0:
        return np.nan
    return float(np.corrcoef(imputed, true)[0, 1])


def _risk(output: Any) -> Any:
    """A method that gives no curves may return its risk scores bare."""
    return output if hasattr(output, "__len__") else _part(output, "risk")


def _part(output: Any, name: str) -> Any:
    part = getattr(output, name, None)
    if part is None:
        raise InputError(
            f"This metric needs the method to return a simstudy.survival.SurvivalPrediction with "
            f"`{name}`. It returned a {type(output).__name__} without."
        )
    return part
