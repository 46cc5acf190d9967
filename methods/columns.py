"""Sorting the columns of X into covariates, confounders and genes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from simstudy.errors import InputError, suggest


def as_table(X: Any) -> pd.DataFrame:
    """X as a DataFrame. The columns of an array are labelled by their positions."""
    if sparse.issparse(X):
        raise InputError("X is a sparse matrix. Make it dense with X.toarray().")
    if not isinstance(X, pd.DataFrame):
        values = X if isinstance(X, np.ndarray) else np.array(X, dtype=object)
        if values.ndim != 2:
            raise InputError(f"X must be a table of patients by columns, not shape {values.shape}.")
        X = pd.DataFrame(values, copy=False).infer_objects()
    if not X.columns.is_unique:
        raise InputError(f"X repeats the columns {some(X.columns[X.columns.duplicated()])}.")
    if not len(X):
        raise InputError("X has no rows.")
    return X


def named_columns(table: pd.DataFrame, wanted: Any, role: str) -> list[Hashable]:
    """The labels of the `wanted` columns, each given by its label or its position."""
    labels = []
    for name in as_list(wanted):
        if name not in table.columns and is_position(name, table.columns):
            name = table.columns[name]
        if name not in table.columns:
            unlabelled = isinstance(table.columns, pd.RangeIndex)
            raise InputError(
                f"`{role}` names the column {name!r}, which X lacks. "
                + (
                    f"Give positions from 0 to {table.shape[1] - 1}, or pass a DataFrame."
                    if unlabelled
                    else suggest(name, table.columns, most=10)
                )
            )
        labels.append(name)
    return list(dict.fromkeys(labels))


def as_list(names: Any) -> list[Any]:
    if names is None:
        return []
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def is_position(name: object, columns: pd.Index) -> bool:
    """Whether `name` can only be a position: among integer labels, it would be a label."""
    if isinstance(name, bool) or not isinstance(name, int | np.integer):
        return False
    return 0 <= name < len(columns) and not pd.api.types.is_integer_dtype(columns)


def gene_matrix(table: pd.DataFrame, names: pd.Index) -> np.ndarray:
    """The named columns as a new matrix of finite numbers."""
    genes = table[names]
    odd = {kind for kind in set(genes.dtypes) if not pd.api.types.is_numeric_dtype(kind)}
    if odd:
        inferred = genes.infer_objects().dtypes
        if text := [name for name, kind in inferred.items() if kind in odd]:
            raise InputError(
                f"The columns {some(text)} of X are not numeric, so they cannot be genes. "
                "List them in `covariates` or `confounders`, or drop them."
            )
    matrix = np.array(genes.to_numpy(dtype=float, na_value=np.nan), order="C")
    if not np.isfinite(matrix).all():
        missing = ~np.isfinite(matrix)
        raise InputError(
            f"X has {missing.sum()} missing (NaN) or infinite values, in the genes "
            f"{some(names[missing.any(axis=0)])}. Drop or impute them."
        )
    return matrix


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message."""
    quoted = [repr(str(name)) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more
