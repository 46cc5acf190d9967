"""The estimator behind each study method, fitted to a whole cohort."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from simstudy.errors import InputError
from simstudy.survival.cohorts.cohort import Cohort, Preparation
from simstudy.survival.cohorts.spec import CohortFiles
from simstudy.survival.kaplan_meier import kaplan_meier
from simstudy.survival.prediction import StepCurves

from ..aft.estimators import GaussianProcessAFT, ImputedLMM
from ..base import SurvivalEstimator
from ..cox.estimators import MixedEffectsCox, PenalizedCox
from ..cox.sample import Genes, Sample
from ..cox.screening import screen

_STUDY_ONLY = ("record_predictions",)
_HANDED_ON = ("age_unit", "repeated_samples", "repeated_genes", "values")


@dataclass(frozen=True)
class Training:
    """What `simstudy fit` adds to an estimator as `training_`, to read new patients alike.

    `genes` are all of the cohort's, screened or not. `settings` are those of `CohortFiles`.
    """

    method: str
    cohort: str
    genes: tuple[str, ...]
    preparation: Preparation
    settings: dict[str, Any]


class CommonCurve(SurvivalEstimator):
    """What IPW-MI predicts: the training patients' Kaplan-Meier curve, for everyone."""

    def __init__(self, covariates: Any = None, confounders: Any = None) -> None:
        self.covariates, self.confounders = covariates, confounders

    def fit(self, X: Any, y: Any) -> Self:
        outcome = self._read_training(X, y)[2]
        self.survival_ = kaplan_meier(outcome.time, outcome.event)(self.unique_times_)
        return self

    def predict(self, X: Any) -> np.ndarray:
        return np.zeros(len(self._read_new(X)[0]))

    def _curves(self, X: Any) -> StepCurves:
        return StepCurves(self.unique_times_, np.tile(self.survival_, (len(self.predict(X)), 1)))


_RECIPES: dict[str, tuple[Any, dict[str, Any]]] = {
    "L1": (PenalizedCox, {"l1_ratio": 1.0}),
    "L1*": (PenalizedCox, {"l1_ratio": 1.0}),
    "L2": (PenalizedCox, {"l1_ratio": 0.0}),
    "L2*": (PenalizedCox, {"l1_ratio": 0.0}),
    "ME-Cox:K": (MixedEffectsCox, {}),
    "ME-Cox:M": (MixedEffectsCox, {}),
    "GPR:K": (GaussianProcessAFT, {}),
    "GPR:M": (GaussianProcessAFT, {}),
    "GPR:I": (GaussianProcessAFT, {"kernel": None}),
    "LMM:K": (ImputedLMM, {}),
    "LMM:M": (ImputedLMM, {}),
    "IPW-MI": (CommonCurve, {}),
}


def require_saveable(method: str) -> None:
    if method not in _RECIPES:
        raise InputError(
            f"The method {method!r} cannot be saved, since a model file holds data and no code. "
            f"Fit it in Python, or choose one of {', '.join(_RECIPES)}."
        )


def fit_cohort(
    method: str, parameters: Mapping[str, Any], cohort: Cohort, files: CohortFiles | None, seed: int
) -> SurvivalEstimator:
    """Fit the study method `method`, with its study `parameters`, to all patients of `cohort`."""
    kind, fixed = _RECIPES[method]
    options = {name: value for name, value in parameters.items() if name not in _STUDY_ONLY}
    fdr = options.pop("fdr", None)
    if options.pop("tail", "level") != "level":
        raise InputError(
            "`tail: zero` is a convention for scoring studies. A saved Cox model keeps its curves "
            "level after the last training time. Add --parameter tail=level."
        )
    if "folds" in options:
        options["cv"] = options.pop("folds")
    if "random_state" in kind().get_params():
        options["random_state"] = seed
    if method.endswith(":M"):
        sets = cohort.gene_sets
        options["gene_sets"] = {name: [cohort.genes[k] for k in sets[name]] for name in sets}
    covariates, confounders = list(cohort.covariates), list(cohort.confounders)
    model = kind(covariates=covariates, confounders=confounders, **fixed, **options)

    table = cohort_table(cohort, covariates + confounders)
    if fdr is not None:
        screening = _Screening(covariates, confounders)
        table = table.drop(columns=screening.rejected(table, cohort.outcome, fdr, model.exact))
    model.fit(table, cohort.outcome)
    settings = _settings(files, cohort.clinical[list(dict.fromkeys(covariates + confounders))])
    model.training_ = Training(method, cohort.name, cohort.genes, cohort.preparation, settings)
    return model


def cohort_table(cohort: Cohort, variables: list[str]) -> pd.DataFrame:
    """The cohort as an estimator takes it: the clinical `variables`, then the genes."""
    clinical = cohort.clinical[list(dict.fromkeys(variables))]
    genes = pd.DataFrame(cohort.expression, clinical.index, cohort.genes, copy=False)
    return pd.concat([clinical, genes], axis=1)


class _Screening(CommonCurve):
    def rejected(self, X: Any, y: Any, fdr: float, exact: bool) -> np.ndarray:
        """The genes that fail the screening, given the covariates and confounders."""
        design, expression, outcome = self._read_training(X, y)
        sample = Sample.of(outcome.time, outcome.event, design)
        kept = screen(sample, Genes.of(sample, expression, exact=exact), fdr, exact=exact)
        return np.delete(self.gene_names_, kept)


def _settings(files: CohortFiles | None, variables: pd.DataFrame) -> dict[str, Any]:
    """The settings that say what a value means, and not how one file is laid out."""
    text = list(variables.select_dtypes(exclude="number"))
    if files is None or "stage" not in files.categorical:  # listed, it would not be read as I to IV
        text = [name for name in text if name != "stage"]
    if files is None:
        return {"categorical": text}
    usual = {field.name: field.default for field in dataclasses.fields(files)}
    settings = {name: getattr(files, name) for name in _HANDED_ON}
    settings = {name: value for name, value in settings.items() if value != usual[name]}
    columns = dataclasses.asdict(dataclasses.replace(files.columns, time=None, event=None))
    if columns := {part: name for part, name in columns.items() if name}:
        settings["columns"] = columns
    return settings | {"categorical": text}
