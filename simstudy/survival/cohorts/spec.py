"""The settings under `cohort:` in a study file. Imports nothing heavy, so validation is quick."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from annotated_types import Ge

DatasetName = Literal["breast_cancer", "DBCD", "DLBCL", "chop"]
Transform = Literal["none", "log2", "upper_quartile"]
TimeUnit = Literal["days", "weeks", "months", "years"]
Decimal = Literal[".", ","]


@dataclass(frozen=True)
class Columns:
    """Which clinical column plays which part. Those left out are recognised by their names."""

    id: str | None = None
    time: str | None = None
    event: str | None = None
    stage: str | None = None
    age: str | None = None
    gender: str | None = None
    plate: str | None = None


@dataclass(frozen=True, kw_only=True)
class CohortFiles:
    """A cohort's files, how to read them and how to prepare them. docs/data.md has each setting."""

    expression: Path
    clinical: Path | tuple[Path, ...]
    gene_sets: Path | None = None
    gene_map: Path | None = None
    sample_sheet: Path | None = None
    name: str | None = None

    # What the models use.
    covariates: tuple[str, ...] = ()
    confounders: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    use_gene_sets: tuple[str, ...] = ()
    drop_empty_gene_sets: bool = False

    # Preparation, in the order in which it is applied.
    min_plate_size: Annotated[int, Ge(1)] | None = None
    require: tuple[str, ...] = ()
    unlog: bool = False
    min_gene_quartile: float | None = None
    transform: Transform | Literal["auto"] = "auto"

    # Answers to what the files leave open.
    columns: Columns = Columns()
    event_values: tuple[str | int, ...] = ()
    time_unit: TimeUnit | None = None
    age_unit: TimeUnit | None = None
    repeated_samples: Literal["refuse", "first", "mean", "drop"] = "refuse"
    repeated_genes: Literal["refuse", "highest", "sum", "mean"] = "refuse"
    genes_in: Literal["rows", "columns"] | None = None
    values: str | None = None
    expression_sheet: str | None = None
    clinical_sheet: str | None = None
    decimal: Decimal | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        # Python callers pass lists and mappings; the settings must stay hashable.
        for name, value in vars(self).copy().items():
            if isinstance(value, list):
                object.__setattr__(self, name, tuple(value))
            elif name == "columns" and isinstance(value, dict):
                object.__setattr__(self, name, Columns(**value))
