"""Kernels between patients, computed from the inner products of their centred genes.

Inner products add over genes and pass through a regression on confounders, so one matrix for the
whole genome serves every split of a cohort.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..errors import InputError

KernelKind = Literal["rbf", "linear"]
GENOME_WIDE = "genome-wide"
REMAINING = "remaining genes"
_GENES_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class KernelBlocks:
    """Named kernels: among n training patients (n, n), from m new patients to them (m, n), and
    from each new patient to itself (m,)."""

    names: tuple[str, ...]
    train: tuple[np.ndarray, ...]
    cross: tuple[np.ndarray, ...]
    diagonal: tuple[np.ndarray, ...]


class Kernel(NamedTuple):
    """From N patients to the n training patients (N, n), and from each to itself (N,)."""

    matrix: np.ndarray
    diagonal: np.ndarray
    normaliser: float


def centred_gram(genes: np.ndarray) -> np.ndarray:
    """Inner products (n, n) between the rows of `genes`, each gene centred, without a full copy."""

    def of_block(start: int) -> np.ndarray:
        block = genes[:, start : start + _GENES_AT_ONCE]
        block = block - block.mean(axis=0)
        return block @ block.T

    gram = of_block(0)
    for start in range(_GENES_AT_ONCE, genes.shape[1], _GENES_AT_ONCE):
        gram += of_block(start)
    return gram


def squared_distances(products: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """‖x − y‖² from inner products (m, n) and the squared norms of their rows and columns."""
    distances = np.add.outer(rows, columns)
    distances -= products
    distances -= products
    return distances


def rbf(distances: np.ndarray, scale: float) -> np.ndarray:
    """exp(−d² / scale), written over `distances`."""
    distances *= -1.0 / scale
    return np.exp(distances, out=distances)


def _require_variation(name: str, scale: float, squared_norms: np.ndarray) -> None:
    """Refuse a kernel whose normaliser is zero, up to rounding."""
    if not scale > 1e-12 * squared_norms.max():
        raise InputError(
            f"The genes of the kernel {name!r} are constant over the training patients. "
            "Remove that gene set."
        )


def kernel_from_gram(name: str, gram: np.ndarray, n_train: int, kind: str = "rbf") -> Kernel:
    """The kernel from all patients to the first `n_train`, who are the training patients.

    The RBF kernel is normalised by the greatest squared distance between training patients. The
    linear kernel is centred on their mean, and scaled so that their diagonal averages 1.
    """
    norms = gram.diagonal().copy()
    if kind == "rbf":
        distances = squared_distances(gram[:, :n_train], norms, norms[:n_train])
        scale = distances[:n_train].max()
        _require_variation(name, scale, norms[:n_train])
        return Kernel(rbf(distances, scale), np.ones(len(gram)), float(scale))
    to_mean = gram[:, :n_train].mean(axis=1)
    to_mean -= to_mean[:n_train].mean() / 2
    diagonal = norms - 2 * to_mean
    scale = diagonal[:n_train].mean()
    _require_variation(name, scale, norms[:n_train])
    products = gram[:, :n_train] - np.add.outer(to_mean, to_mean[:n_train])
    return Kernel(products / scale, diagonal / scale, float(scale))


def remaining_genes(gene_sets: Iterable[np.ndarray], n_genes: int) -> np.ndarray:
    """The positions of the genes that are in no set."""
    outside = np.ones(n_genes, bool)
    for members in gene_sets:
        outside[members] = False
    return np.flatnonzero(outside)


def require_free_names(gene_sets: Iterable[object]) -> None:
    """Refuse a gene set whose name would be confused with another variance component's."""
    for name in {REMAINING, "noise"}.intersection(gene_sets):
        raise InputError(f"{name!r} names a variance component of its own. Rename that gene set.")
