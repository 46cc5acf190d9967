"""What a Dask task is given, and what it hands back."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..results.store_rows import Rows
from ..values import Description

# A replication's number, and the positions in the study of the methods still to fit in it.
Replication = tuple[int, tuple[int, ...]]

BATCH_SECONDS = 0.5  # quick replications are grouped into tasks of about this length
LONGEST_BATCH_SECONDS = 3.0  # a task that has run this long starts no further replication


@dataclass(frozen=True)
class Batch:
    """Replications of the scenario at that position in the study."""

    scenario: int
    replications: list[Replication]
    describe: bool = False


@dataclass
class Outcome:
    """`seconds` leaves out the start of the fit process. `environment` comes once from each."""

    rows: Rows = field(default_factory=Rows)
    unfinished: list[Replication] = field(default_factory=list)
    seconds: float = 0.0
    description: Description | None = None
    environment: dict[str, Any] | None = None
    abandoned: bool = False  # cancelled, or its worker is leaving: run the whole batch again


@dataclass(frozen=True)
class Unprepared:
    """The answer of a worker that has not been given the study yet."""

    address: str
