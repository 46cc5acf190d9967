"""Parquet and AnnData: the formats whose values are typed already."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, suggest
from . import limits


@contextlib.contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into a refusal that names it."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"Cannot read {path} as {kind}: {error}. Export it again.") from error


def read_frame(path: Path, kind: str, limit: int = limits.TABLE_CELLS) -> pd.DataFrame:
    """A Parquet table or AnnData's table of samples, with any row labels as the first column."""
    if kind == "anndata":
        with _open_anndata(path) as (file, read):
            frame = read(file["obs"])
    else:
        import pyarrow.parquet as pq

        with reading(path, "Parquet"):
            shape = pq.read_metadata(path)
            limits.check_size(path, shape.num_rows * shape.num_columns, limit, "cells")
            frame = pd.read_parquet(path)
    if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None:
        return frame
    if kind == "anndata":
        frame = frame.rename_axis("sample")
    return frame.reset_index(allow_duplicates=True)


def read_anndata(path: Path, layer: str | None) -> tuple[pd.Index, pd.DataFrame, np.ndarray]:
    """The samples, the table of genes, and the dense values of `X` or of a layer."""
    with _open_anndata(path) as (file, read):
        samples, genes = read(file["obs"]).index, read(file["var"])
        limits.check_size(path, len(samples) * len(genes), limits.MATRIX_VALUES, "values")
        layers = list(file.get("layers", ()))
        if layer is not None and layer not in layers:
            raise InputError(f"{path} has no layer {layer!r}. {suggest(layer, layers)}")
        values = read(file["X"] if layer is None else file["layers"][layer])
        dense = values.toarray() if hasattr(values, "toarray") else values
        return samples, genes, np.asarray(dense, dtype=float)


@contextlib.contextmanager
def _open_anndata(path: Path) -> Iterator[tuple[Any, Any]]:
    try:
        import h5py
        from anndata.io import read_elem
    except ImportError:
        raise InputError(f"To read {path}, run: pip install anndata") from None
    with reading(path, "AnnData"), h5py.File(path, "r") as file:
        yield file, read_elem
