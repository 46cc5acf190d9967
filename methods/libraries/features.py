"""The columns that another library's model is given."""

from __future__ import annotations

from typing import Literal

import numpy as np

from simstudy.survival import SurvivalData


def features(data: SurvivalData, genes: int | Literal["all"]) -> tuple[np.ndarray, np.ndarray]:
    """Training and test matrices: the coded covariates, then the most variable genes."""
    kept: slice | np.ndarray = slice(None)
    if genes != "all":
        kept = np.sort(np.argsort(-data.genes_train.var(axis=0), kind="stable")[:genes])
    return (
        np.hstack([data.design_train, data.genes_train[:, kept]]),
        np.hstack([data.design_test, data.genes_test[:, kept]]),
    )
