"""Provenance: where and with what a run's numbers were computed."""

from __future__ import annotations

import importlib.metadata
import platform
import socket
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import threadpoolctl

from .._version import VERSION

# Read by numerical libraries when they load. One thread each makes results independent of the
# machine's size, and lets one process a core run without contention.
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "NUMEXPR_NUM_THREADS",
    ),
    "1",
)
_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "scikit-learn",
    "scikit-survival",
    "lifelines",
    "dask",
    "distributed",
)


def worker_environment() -> dict[str, Any]:
    """This process's host, library versions and loaded BLAS libraries."""
    versions = {"simstudy": VERSION, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    blas = [
        " ".join(
            str(pool[key]) for key in ("internal_api", "version", "architecture") if key in pool
        )
        for pool in threadpoolctl.threadpool_info()
        if pool["user_api"] == "blas"
    ]
    return {"host": socket.gethostname(), "versions": versions, "blas": blas}


class Provenance:
    """The record of one run, filled in as workers report."""

    def __init__(self, inputs: Mapping[str, str]) -> None:
        self._start = time.monotonic()
        self.record: dict[str, Any] = {
            "started": _now(),
            "finished": None,
            "seconds": 0.0,
            "outcome": "unfinished",
            "fits": 0,
            "deployment": "none needed",
            "workers": 0,
            "platform": f"{sys.platform} {platform.machine()}",
            "versions": {"simstudy": VERSION},
            "blas": [],
            "hosts": [],
            "inputs": dict(inputs),
        }

    def include(self, environment: Mapping[str, Any]) -> None:
        """Add a worker's environment. Where workers differ in a version, all are listed."""
        record, versions = self.record, self.record["versions"]
        record["hosts"] = sorted({*record["hosts"], environment["host"]})
        record["blas"] = sorted({*record["blas"], *environment["blas"]})
        for name, version in environment["versions"].items():
            versions[name] = ", ".join(sorted({version, *versions.get(name, version).split(", ")}))

    def current(self) -> dict[str, Any]:
        return self.record | {"seconds": round(time.monotonic() - self._start, 3)}

    def close(self, outcome: str) -> None:
        self.record |= {"finished": _now(), "outcome": outcome}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
