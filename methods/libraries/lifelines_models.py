"""Fits lifelines' models and translates what they predict."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

import lifelines
import numpy as np
import pandas as pd
from lifelines import fitters

from simstudy.errors import InputError
from simstudy.survival import Outcome, StepCurves, SurvivalPrediction
from simstudy.survival.prediction import Curves

from .construction import construct

_WITHOUT_SURVIVAL_CURVE = ("AalenJohansenFitter", "CoxTimeVaryingFitter", "NelsonAalenFitter")


def build(name: str, settings: Mapping[str, Any]) -> Any:
    models = {
        known: member
        for known, member in vars(lifelines).items()
        if inspect.isclass(member)
        and issubclass(member, fitters.BaseFitter)
        and known not in _WITHOUT_SURVIVAL_CURVE
    }
    return construct(models, name, settings)


def fit_and_predict(
    model: Any, train: np.ndarray, test: np.ndarray, outcome: Outcome
) -> SurvivalPrediction:
    if isinstance(model, fitters.UnivariateFitter):
        return _same_for_all(model.fit(outcome.time, outcome.event), len(test))
    if train.shape[1] > len(train):
        raise InputError(
            f"lifelines cannot fit {train.shape[1]:,} columns to {len(train)} patients in "
            "reasonable time. Set `genes:` to the number of genes to keep, or to 0."
        )
    names = [f"x{column}" for column in range(train.shape[1])]
    table = pd.DataFrame(train, columns=names).assign(time=outcome.time, event=outcome.event)
    model.fit(table, duration_col="time", event_col="event")
    new = pd.DataFrame(test, columns=names)
    smooth = isinstance(model, fitters.ParametricRegressionFitter) or (
        getattr(model, "baseline_estimation_method", "breslow") != "breslow"
    )
    if smooth:
        curves = _smooth(lambda times: model.predict_survival_function(new, times=times), len(new))
    else:  # asked for other times, lifelines would interpolate between the steps
        steps = model.predict_survival_function(new)
        curves = StepCurves(steps.index.to_numpy(), steps.to_numpy().T)
    return SurvivalPrediction(_risk(model, new), curves)


def _risk(model: Any, new: pd.DataFrame) -> np.ndarray:
    if isinstance(model, lifelines.CoxPHFitter):
        return np.log(model.predict_partial_hazard(new).to_numpy())
    if isinstance(model, fitters.ParametericAFTRegressionFitter):
        return -np.log(model.predict_median(new).to_numpy())
    return model.predict_cumulative_hazard(new).to_numpy().mean(axis=0)


def _same_for_all(model: Any, patients: int) -> SurvivalPrediction:
    if isinstance(model, fitters.ParametricUnivariateFitter):
        return SurvivalPrediction(
            np.zeros(patients), _smooth(model.survival_function_at_times, patients)
        )
    survival = np.tile(model.survival_function_at_times(model.timeline), (patients, 1))
    return SurvivalPrediction(np.zeros(patients), StepCurves(model.timeline, survival))


def _smooth(survival_at: Any, patients: int) -> Curves:
    def curves(times: np.ndarray) -> np.ndarray:
        distinct, positions = np.unique(np.asarray(times, float), return_inverse=True)
        survival = np.ones((patients, len(distinct)))
        if (later := distinct > 0).any():
            survival[:, later] = survival_at(distinct[later]).to_numpy().T
        return survival[:, positions]

    return curves
