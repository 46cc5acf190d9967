"""Refusing at once what cannot fit in memory."""

from __future__ import annotations

import os
from pathlib import Path

from ..errors import InputError

_SETTING = "SIMSTUDY_MEMORY_GB"
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_memory(task: str, patients: int, genes: int, square_matrices: int) -> None:
    """Raise unless three copies of the genes and `square_matrices` of patients × patients fit."""
    needed = 8 * patients * (3 * genes + square_matrices * patients) / 1e9
    limit = _gigabytes()
    if needed > limit:
        raise InputError(
            f"{task} with {patients:,} patients and {genes:,} genes needs about {needed:,.1f} GB "
            f"of memory, and there are {limit:,.1f} GB. Use fewer patients or genes. If the work "
            f"runs on a larger machine, set {_SETTING} to that machine's memory."
        )


def _gigabytes() -> float:
    if stated := os.environ.get(_SETTING):
        try:
            return float(stated)
        except ValueError:
            raise InputError(f"{_SETTING} must be a number of gigabytes, not {stated!r}.") from None
    import psutil

    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits) / 1e9
