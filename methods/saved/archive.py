"""The model file: a zip archive of `model.json` and NumPy arrays, with no pickle in it."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

import simstudy
from simstudy.errors import InputError

from ..base import SurvivalEstimator
from .encoding import decode, encode

FORMAT = 1
_MANIFEST = "model.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    MemoryError,
    RuntimeError,
    TypeError,
    ValueError,
)


def save_model(model: SurvivalEstimator, path: str | os.PathLike[str]) -> None:
    """Write a fitted built-in estimator to `path`, replacing it only once all is written.

    A kernel model's file holds the training patients' genes, because predictions need them.
    """
    arrays: dict[str, np.ndarray] = {}

    def store(array: np.ndarray) -> str:
        arrays[name := f"arrays/{len(arrays)}.npy"] = array
        return name

    manifest = {"format": FORMAT, "simstudy": simstudy.__version__, "model": encode(model, store)}
    check_is_fitted(model)
    path = Path(path)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with zipfile.ZipFile(draft, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest), zipfile.ZIP_DEFLATED)
            for name, array in arrays.items():
                with archive.open(name, "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}). Choose another path.") from None
    finally:
        if draft.exists():
            draft.unlink()


def load_model(path: str | os.PathLike[str]) -> Any:
    """The estimator that `save_model` or `simstudy fit` wrote to `path`, ready to predict."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] == FORMAT:
                return _estimator(archive, manifest["model"])
            version, writer = manifest["format"], manifest.get("simstudy")
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error.strerror}). Name a model file.") from None
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, or is no simstudy model file ({error}). Fit the model again."
        ) from None
    raise InputError(
        f"{path} has format {version!r}, written by simstudy {writer!r}, and this version reads "
        f"format {FORMAT}. Upgrade simstudy."
    )


def _estimator(archive: zipfile.ZipFile, coded: Any) -> SurvivalEstimator:
    def fetch(name: str) -> np.ndarray:
        with archive.open(name) as member:
            return np.lib.format.read_array(member, allow_pickle=False)

    model = decode(coded, fetch)
    if not isinstance(model, SurvivalEstimator):
        raise TypeError("it holds no estimator")
    check_is_fitted(model)
    return model
