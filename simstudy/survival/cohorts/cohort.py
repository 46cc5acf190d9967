"""A cohort that is ready for analysis."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .spec import Transform

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from ..outcome import Outcome


@dataclass(frozen=True)
class Preparation:
    """What turned a file's values into a cohort's, so that new patients can be treated alike.

    `typical` is the median, over the patients, of a patient's upper quartile in the file. It
    shows when new patients come on another scale.
    """

    transform: Transform = "none"
    unlog: bool = False
    typical: float | None = None


@dataclass(frozen=True, eq=False)
class Cohort:
    """Patients with their expression, clinical variables and outcomes, all in one order.

    `expression` is patients × genes and read-only. `clinical` is indexed by patient; where known,
    it has `stage` ("I" to "IV"), `age` (in days), `gender` and `plate`. Text columns are
    categories and float columns are numbers. `gene_sets` holds column numbers of `expression`.
    `notes` says what was read, matched and dropped, and why.
    """

    name: str
    patients: tuple[str, ...]
    genes: tuple[str, ...]
    expression: np.ndarray
    clinical: pd.DataFrame
    outcome: Outcome | None = None
    gene_sets: dict[str, np.ndarray] = field(default_factory=dict)
    covariates: tuple[str, ...] = ()
    confounders: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    synthetic: bool = False
    preparation: Preparation = Preparation()

    def __post_init__(self) -> None:
        self.expression.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Cohort {self.name!r}: {len(self.patients)} patients, {len(self.genes)} genes>"
