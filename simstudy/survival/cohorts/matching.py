"""Joining samples to patients by id, with one tumour for each patient."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import InputError
from .expression import Expression
from .identifiers import NORMAL, patient_key
from .records import Records
from .spec import CohortFiles
from .vocabulary import plain
from .wording import counted, examples, note_dropped, quoted


def known_ids(records: Records) -> set[str]:
    """The keys of every id in the clinical files."""
    return {patient_key(cell) for column in records.ids for cell in column.cells if cell}


def match_samples(
    expression: Expression, records: Records | None, spec: CohortFiles, notes: list[str]
) -> pd.DataFrame:
    """The samples to analyse: their `row` in the matrix, `sample` id, `patient` key and `plate`."""
    names = expression.frame.index
    samples = pd.DataFrame(
        {
            "row": np.arange(len(names)),
            "sample": names,
            "patient": [patient_key(sample.patient) for sample in expression.samples],
            "tissue": [sample.tissue for sample in expression.samples],
            "plate": pd.Series([sample.plate for sample in expression.samples], dtype=object),
        }
    )
    normal = samples["tissue"] == NORMAL
    if records is not None:
        normal |= samples["sample"].str.upper().isin(records.normal)
    samples = _without(samples, normal, "of normal tissue", notes)
    blank = np.isnan(expression.frame.to_numpy()).all(axis=1)
    samples = _without(samples, blank[samples["row"]], "without any value", notes)
    if samples.empty:
        raise InputError(f"{spec.expression} has no tumour sample with values.")
    if records is not None:
        samples = samples.assign(patient=_patients_of(samples, records, spec))
        samples = _without(samples, samples["patient"].isna(), "without clinical data", notes)
        unmatched = records.patients.keys() - set(samples["patient"])
        absent = [records.patients[key] for key in unmatched]
        note_dropped(notes, absent, "patient", "without a tumour sample")
    later = samples["tissue"] > samples.groupby("patient")["tissue"].transform("min")
    samples = _without(samples, later, "of a metastasis or recurrence beside a primary", notes)
    samples = samples.assign(spelling=samples["sample"].str.upper().str.replace(".", "-"))
    samples = _settle_repeats(samples.sort_values(["patient", "spelling", "row"]), spec, notes)
    notes.append(f"Matched {counted(samples['patient'].nunique(), 'patient')} by id.")
    return samples


def values_by_patient(expression: Expression, samples: pd.DataFrame) -> np.ndarray:
    """Patients × genes for `samples`, which are sorted by patient; repeats are averaged."""
    values = expression.frame.to_numpy()[samples["row"].to_numpy()]
    starts = np.flatnonzero(~samples["patient"].duplicated())
    if len(starts) == len(samples):
        return values
    return np.add.reduceat(values, starts) / np.diff([*starts, len(samples)])[:, None]


def _without(
    samples: pd.DataFrame, dropped: pd.Series | np.ndarray, reason: str, notes: list[str]
) -> pd.DataFrame:
    note_dropped(notes, samples["sample"][dropped], "sample", reason)
    return samples[~dropped]


def _patients_of(samples: pd.DataFrame, records: Records, spec: CohortFiles) -> pd.Series:
    """Each sample's patient, through the id column that knows the most samples."""
    owners: dict[str, dict[str, str]] = {}
    for column in records.ids:
        owner = owners.setdefault(column.plain, {})
        for cell, patient in zip(column.cells, column.patients, strict=True):
            key = patient_key(cell)
            owner[key] = patient if key and owner.get(key, patient) == patient else ""
    links = {name: samples["patient"].map(owner) for name, owner in owners.items()}
    links = {name: link.where(link != "") for name, link in links.items()}
    asked = plain(spec.columns.id or "")
    if asked in links and links[asked].count():
        return links[asked]
    best = max(links, key=lambda name: links[name].count())
    if not links[best].count():
        raise InputError(
            f"No sample of {spec.expression} ({examples(samples['sample'])}) is a patient of "
            f"{records.source} ({examples(records.patients.values())}). Make the ids agree, or "
            "name the column that holds the samples' ids as `columns: {id: ...}`."
        )
    for name, link in links.items():
        both = link.notna() & links[best].notna()
        if link.count() * 2 > links[best].count() and (link[both] != links[best][both]).any():
            raise InputError(
                f"{records.source}: the samples' ids are in both {quoted(best)} and {quoted(name)}"
                ", for different patients. Choose the column with `columns: {id: ...}`."
            )
    return links[best]


def _settle_repeats(samples: pd.DataFrame, spec: CohortFiles, notes: list[str]) -> pd.DataFrame:
    repeated = samples["patient"].duplicated(keep=False)
    if not repeated.any():
        return samples
    patients = samples["patient"][repeated].unique()
    if spec.repeated_samples == "first":
        return _without(samples, samples["patient"].duplicated(), "after a patient's first", notes)
    if spec.repeated_samples == "drop":
        return _without(samples, repeated, "of patients with several tumours", notes)
    if spec.repeated_samples == "mean":
        notes.append(f"Averaged the tumour samples of {counted(len(patients), 'patient')}.")
        return samples
    raise InputError(
        f"{spec.expression} has several tumour samples for {counted(len(patients), 'patient')}, "
        f"such as {examples(samples['sample'][samples['patient'] == patients[0]])}. Set "
        "`repeated_samples` to `first` (by id), `mean` or `drop`."
    )
