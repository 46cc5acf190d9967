"""Bias, coverage, power and the other performance measures of estimators, from a tidy frame."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..errors import InputError, suggest
from ..study.measures import MEASURES
from .estimates import Estimates
from .frames import numbers, require_columns, require_level

PROPORTIONS = ("coverage", "bias_eliminated_coverage", "power")
PERCENTAGES = ("model_se_relative_error", "relative_precision")
_NUMBERS = ("estimate", "true", "se", "lower", "upper", "df", "p_value")


def performance(
    frame: pd.DataFrame,
    *,
    estimate: str = "estimate",
    true: float | str = "true",
    se: str | None = None,
    by: str | Sequence[str] = (),
    lower: str | None = None,
    upper: str | None = None,
    df: float | str | None = None,
    p_value: str | None = None,
    level: float = 0.95,
    null: float = 0.0,
    reference: Any = None,
    method: str = "method",
    replication: str = "replication",
    measures: Sequence[str] | None = None,
) -> pd.DataFrame:
    """The performance measures of Morris, White and Crowther (2019), with Monte Carlo errors.

    Parameters
    ----------
    frame
        A row per estimate. Rows without a finite estimate are left out, with a warning.
    estimate, se, lower, upper, p_value
        Column names. Without limits the interval is estimate ± quantile × se; without a p-value
        the test rejects when the interval excludes `null`.
    true, df
        A number or a column name. Without `df` the quantile is the normal one.
    by
        The columns that tell groups apart, such as scenario and method.
    reference, method, replication
        For relative precision: the reference's label in the column `method`, which must be among
        `by`, and the column that pairs the methods' estimates.
    measures
        By default, every measure that the given columns allow.

    Returns
    -------
    The `by` columns, `measure`, `value` and `mcse`. `model_se_relative_error` and
    `relative_precision` are percentages; the others are proportions or in the estimate's units.
    """
    by = [by] if isinstance(by, str) else list(by)
    require_columns(frame, by, "frame")
    require_level(level)
    if len({*by, "measure", "value", "mcse"}) != len(by) + 3:
        raise InputError(f"by must name distinct columns, none measure, value or mcse. Got {by}.")
    given = dict(zip(_NUMBERS, (estimate, true, se, lower, upper, df, p_value), strict=True))
    names = _chosen(measures, given, reference)
    columns = _read_columns(frame, given)
    partner = None
    if reference is not None:
        partner = _reference_rows(frame, by, method, replication, reference)
    if missing := np.count_nonzero(~np.isfinite(columns["estimate"])):
        warnings.warn(f"{missing} rows have no finite estimate and are left out.", stacklevel=2)
    groups = _groups(frame, by, _estimates(columns, partner, level, null))
    rows = [
        (*labels, name, *group.measure(name)[:2])
        for labels, group in groups.items()
        for name in names
    ]
    return pd.DataFrame(rows, columns=[*by, "measure", "value", "mcse"])


def study_estimates(frame: pd.DataFrame, study: Mapping[str, Any]) -> dict[Any, Estimates]:
    """A study's `estimates` frame by scenario and method, under its analysis settings."""
    if frame.empty:
        return {}
    by, analysis = ["scenario", "method"], study["analysis"]
    columns = {name: numbers(frame, name, "estimates") for name in _NUMBERS}
    reference, partner = precision_reference(study), None
    if "relative_precision" in study["measures"] and (frame["method"] == reference).any():
        partner = _reference_rows(frame, by, "method", "replication", reference)
    return _groups(frame, by, _estimates(columns, partner, analysis["level"], analysis["null"]))


def method_estimates(
    columns: Mapping[str, np.ndarray], reference_error: np.ndarray, study: Mapping[str, Any]
) -> Estimates:
    """One method's columns of estimates, beside the reference's errors in the same replications."""
    own = _estimates(columns, None, study["analysis"]["level"], study["analysis"]["null"])
    paired = np.where(np.isfinite(reference_error), reference_error, np.nan)
    return replace(own, reference_error=paired)


def precision_reference(study: Mapping[str, Any]) -> str:
    """The method that relative precision refers to: the study's reference, or else its first."""
    return study["analysis"]["reference"] or study["methods"][0]["label"]


def _chosen(measures: Sequence[str] | None, given: Mapping[str, Any], reference: Any) -> list[str]:
    """The measures to compute. One that is asked for must have its inputs."""
    has = {name for name, column in given.items() if column is not None}
    if len(has & {"lower", "upper"}) == 1:
        raise InputError("Give both lower and upper. For a one-sided interval, fill one with inf.")
    needs: dict[str, str] = {}
    if "se" not in has:
        needs |= dict.fromkeys(("model_se", "model_se_relative_error"), "se")
    if not has & {"se", "lower"}:
        needs |= dict.fromkeys(PROPORTIONS, "se, or lower and upper")
    if "p_value" in has:
        needs.pop("power", None)
    if reference is None:
        needs["relative_precision"] = "reference"
    if measures is None:
        return [name for name in MEASURES if name not in needs]
    names = [measures] if isinstance(measures, str) else list(measures)
    for name in names:
        if name not in MEASURES:
            raise InputError(f"Unknown measure {name!r}. {suggest(name, MEASURES)}")
        if name in needs:
            raise InputError(f"The measure {name!r} needs {needs[name]}.")
    return names


def _read_columns(frame: pd.DataFrame, given: Mapping[str, Any]) -> dict[str, np.ndarray]:
    columns = {}
    for name, column in given.items():
        if column is None or (name in ("true", "df") and isinstance(column, Real)):
            columns[name] = np.full(len(frame), np.nan if column is None else column, dtype=float)
        else:
            require_columns(frame, [column], "frame")
            columns[name] = numbers(frame, column, "frame")
    faults = {
        "no finite true value": ~np.isfinite(columns["true"]) & np.isfinite(columns["estimate"]),
        "a negative standard error": columns["se"] < 0,
        "a lower limit above its upper limit": columns["lower"] > columns["upper"],
        "degrees of freedom that are not positive": columns["df"] <= 0,
        "a p-value outside [0, 1]": np.abs(columns["p_value"] - 0.5) > 0.5,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"Row {frame.index[rows.argmax()]} of frame has {fault}.")
    return columns


def _reference_rows(
    frame: pd.DataFrame, by: list[str], method: str, replication: str, reference: Any
) -> np.ndarray:
    """For each row, the position of the reference method's row of that replication, or -1."""
    if method not in by:
        raise InputError(f"With a reference, by must include the methods' column {method!r}.")
    require_columns(frame, [replication], "frame")
    is_reference = frame[method].isin([reference]).to_numpy()
    if not is_reference.any():
        methods = frame[method].unique()
        raise InputError(f"The reference {reference!r} is no method. {suggest(reference, methods)}")
    if frame.duplicated([*by, replication]).any():
        raise InputError(
            f"frame has duplicate rows for the same {', '.join(by)} and {replication}. "
            "Add the columns that tell them apart to by."
        )
    keys = [*(column for column in by if column != method), replication]
    data_set = frame.groupby(keys, sort=False, observed=True, dropna=False).ngroup().to_numpy()
    partner = np.full(data_set.max() + 1, -1)
    partner[data_set[is_reference]] = np.flatnonzero(is_reference)
    return partner[data_set]


def _estimates(
    columns: Mapping[str, np.ndarray], partner: np.ndarray | None, level: float, null: float
) -> Estimates:
    usable = np.isfinite(columns["estimate"])
    estimate, true, se, lower, upper, df, p_value = (
        np.where(usable, columns[name], np.nan) for name in _NUMBERS
    )
    distinct, which = np.unique(df, return_inverse=True)
    upper_tail = (1 + level) / 2
    quantiles = np.where(
        np.isfinite(distinct), special.stdtrit(distinct, upper_tail), special.ndtri(upper_tail)
    )
    lower = np.where(np.isnan(lower), estimate - quantiles[which] * se, lower)
    upper = np.where(np.isnan(upper), estimate + quantiles[which] * se, upper)
    excluded = np.where(np.isnan(lower) | np.isnan(upper), np.nan, (null < lower) | (upper < null))
    # Rounded, since 1 - 0.95 lies just above 0.05 and 1 - 0.9 just below 0.1.
    rejected = np.where(np.isnan(p_value), excluded, p_value <= round(1 - level, 12))
    error = estimate - true
    reference_error = np.full(len(error), np.nan)
    if partner is not None:
        reference_error[partner >= 0] = error[partner[partner >= 0]]
    return Estimates(error, true, se, lower - true, upper - true, rejected, reference_error)


def _groups(frame: pd.DataFrame, by: list[str], estimates: Estimates) -> dict[Any, Estimates]:
    """The estimates by the tuple of their `by` labels, in order of appearance."""
    if not by or frame.empty:
        return {} if by else {(): estimates}
    codes = frame.groupby(by, sort=False, observed=True, dropna=False).ngroup().to_numpy()
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    labels = frame[by].iloc[[rows[0] for rows in groups]].itertuples(index=False, name=None)
    return {label: estimates[rows] for label, rows in zip(labels, groups, strict=True)}
