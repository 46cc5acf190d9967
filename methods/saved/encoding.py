"""Fitted state as JSON and plain arrays, and back.

Anything but a JSON scalar is an object with one key, which names its kind. Only the classes
listed here are ever built, so a file cannot make the reader import or run anything else. Their
names and fields are part of the file format.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from simstudy.errors import InputError
from simstudy.survival.cohorts.cohort import Preparation
from simstudy.survival.confounders import ConfounderRegression
from simstudy.survival.design import Design

from ..aft.estimators import GaussianProcessAFT, ImputedLMM
from ..aft.kriging import Kriging
from ..cox.baseline import Baseline
from ..cox.estimators import MixedEffectsCox, PenalizedCox
from ..cox.mixed import MixedFit
from ..gene_kernels import PrecomputedKernel, ProductKernel
from .recipes import CommonCurve, Training

_ESTIMATORS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (CommonCurve, GaussianProcessAFT, ImputedLMM, MixedEffectsCox, PenalizedCox)
}
_RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Baseline,
        ConfounderRegression,
        Design,
        Kriging,
        MixedFit,
        PrecomputedKernel,
        Preparation,
        ProductKernel,
        Training,
    )
}


def encode(value: Any, store: Callable[[np.ndarray], str]) -> Any:
    """`value` in JSON's types. `store` keeps a numeric array, and returns its name."""

    def each(values: Any) -> list[Any]:
        return [encode(item, store) for item in values]

    def named(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: encode(item, store) for name, item in values.items()}

    value, name = value.item() if isinstance(value, np.generic) else value, type(value).__name__
    match value:
        case float() if not math.isfinite(value):
            return {"float": str(value)}
        case None | int() | float() | str():
            return value
        case np.random.Generator() | np.random.RandomState():
            return None  # a used-up stream: it plays no part in prediction
        case np.ndarray() if value.dtype.kind in "biuf":
            return {"array": store(value)}
        case np.ndarray() if value.ndim == 1:
            return {"labels": each(value)}
        case tuple():
            return {"tuple": each(value)}
        case list() | range() | Set() | pd.Index():
            return {"list": each(value)}
        case Mapping():
            return {"mapping": [each(pair) for pair in value.items()]}
        case pd.Series():
            return {"series": each([value.to_numpy(), value.index, value.name])}
        case pd.DataFrame():
            columns = {label: column.to_numpy() for label, column in value.items()}
            return {"table": each([columns, value.index])}
        case _ if type(value) is _RECORDS.get(name):
            fields = {each.name: getattr(value, each.name) for each in dataclasses.fields(value)}
            return {"record": [name, named(fields)]}
        case _ if type(value) is _ESTIMATORS.get(name):
            state = {key: item for key, item in vars(value).items() if _is_fitted_state(key)}
            return {"estimator": [name, named(value.get_params(deep=False)), named(state)]}
    raise InputError(
        f"A {name} cannot be saved. A model file holds data and no code, so it takes the built-in "
        "estimators, with a kernel that is given by name. For anything else, use pickle."
    )


def decode(coded: Any, fetch: Callable[[str], np.ndarray]) -> Any:
    """The inverse of `encode`. Raises `ValueError` or `TypeError` for what it did not write."""

    def each(items: Any) -> list[Any]:
        return [decode(item, fetch) for item in items]

    def named(items: Mapping[str, Any]) -> dict[str, Any]:
        return {name: decode(item, fetch) for name, item in items.items()}

    match coded:
        case None | int() | float() | str():
            return coded
        case {"float": str(text)}:
            return float(text)
        case {"array": str(name)}:
            return fetch(name)
        case {"labels": list(items)}:
            return np.fromiter(each(items), object, len(items))
        case {"tuple": list(items)}:
            return tuple(each(items))
        case {"list": list(items)}:
            return each(items)
        case {"mapping": list(pairs)}:
            return dict(each(pair) for pair in pairs)
        case {"series": list(parts)}:
            values, index, label = each(parts)
            return pd.Series(values, index, name=label)
        case {"table": list(parts)}:
            return pd.DataFrame(*each(parts))
        case {"record": [str(name), dict(fields)]} if name in _RECORDS:
            return _RECORDS[name](**named(fields))
        case {"estimator": [str(name), dict(parameters), dict(state)]} if (
            name in _ESTIMATORS and all(map(_is_fitted_state, state))
        ):
            estimator = _ESTIMATORS[name](**named(parameters))
            vars(estimator).update(named(state))
            return estimator
    raise ValueError(f"it holds something unknown, {str(coded)[:60]}")


def _is_fitted_state(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")
