"""Random streams keyed by names, so that no number depends on position, worker or neighbours."""

from __future__ import annotations

import hashlib
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .plan import Call, Scenario


def _stream(*names: object) -> np.random.Generator:
    key = hashlib.sha256("\0".join(map(str, names)).encode()).digest()
    return np.random.Generator(np.random.PCG64(np.frombuffer(key, dtype="<u4")))


def data_stream(seed: int, scenario: Scenario, replication: int) -> np.random.Generator:
    """The stream from which a replication's data set is drawn. Replications count from 1."""
    return _stream("data", seed, scenario.generator.seed_key, replication)


def method_stream(
    seed: int, scenario: Scenario, replication: int, method: Call
) -> np.random.Generator:
    """The stream that one method gets on one data set."""
    return _stream("method", seed, scenario.generator.seed_key, replication, method.seed_key)
