"""New patients, prepared exactly as the patients to whom a model was fitted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from .assembly import Joined, join_files
from .cohort import Cohort, Preparation
from .preparation import LARGEST_LOG, transformed, upper_quartiles
from .spec import CohortFiles
from .wording import counted, examples

_SURPRISING_FACTOR = 10


def read_new_patients(
    expression: Path,
    clinical: Path | Sequence[Path] | None,
    *,
    genes: Sequence[str],
    preparation: Preparation,
    variables: Sequence[str] = (),
    **settings: Any,
) -> Cohort:
    """Read patients without an outcome, given the training cohort's `genes` and `preparation`.

    No gene or plate is filtered, and the upper quartile is taken over `genes`, so a patient's
    values do not depend on the other patients or genes in the file. `variables` are the clinical
    variables that the model needs; `settings` are those of `CohortFiles`.
    """
    spec = CohortFiles(expression=expression, clinical=clinical or (), **settings)  # type: ignore[arg-type]
    spec = replace(spec, require=tuple(variables), min_plate_size=None, unlog=preparation.unlog)
    if not spec.clinical_files and (needed := [name for name in spec.variables if name != "plate"]):
        raise InputError(f"The model uses {examples(needed, 10)}. Give a clinical file with them.")
    notes: list[str] = []
    joined = join_files(spec, notes, outcome=False, genes=tuple(genes))
    patients = tuple(joined.clinical.index)
    values = _values_of(genes, joined, spec.expression)
    _compare_scales(values, preparation, notes)
    return Cohort(
        name=spec.expression.name,
        patients=patients,
        genes=tuple(genes),
        expression=transformed(values, preparation.transform, patients, spec.expression),
        clinical=joined.clinical,
        notes=tuple(notes),
        preparation=preparation,
    )


def _values_of(genes: Sequence[str], joined: Joined, path: Path) -> np.ndarray:
    spellings = Counter(name.upper() for name in joined.genes)
    position = {
        name.upper(): i for i, name in enumerate(joined.genes) if spellings[name.upper()] == 1
    }
    position |= {name: i for i, name in enumerate(joined.genes)}
    columns = [position.get(name, position.get(name.upper(), -1)) for name in genes]
    if absent := [name for name, column in zip(genes, columns, strict=True) if column < 0]:
        raise InputError(
            f"{path} lacks {len(absent):,} of the model's {counted(len(genes), 'gene')}: "
            f"{examples(absent)}. It has {examples(joined.genes)}. Give a file with all of them, "
            "or a `gene_map` if it has other ids."
        )
    values = joined.values.take(columns, axis=1)
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(
            f"{path} has no value of {genes[column]!r} for {joined.clinical.index[row]!r}, and the "
            "model needs it. Fill it in, or take that patient out."
        )
    return values


def _compare_scales(values: np.ndarray, preparation: Preparation, notes: list[str]) -> None:
    if preparation.typical is None:
        return
    typical = float(np.median(upper_quartiles(values)))
    smaller, larger = sorted([abs(typical) + 1, abs(preparation.typical) + 1])
    one_is_logged = values.max() <= LARGEST_LOG < preparation.typical or (
        preparation.transform == "none" and preparation.typical <= LARGEST_LOG < typical
    )
    if one_is_logged or larger > _SURPRISING_FACTOR * smaller:
        notes.append(
            f"Warning: a patient's upper quartile is typically {typical:,.4g} here but was "
            f"{preparation.typical:,.4g} in training. Are the values on the same scale?"
        )
