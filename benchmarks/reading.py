"""Time loading a cohort of 60,000 genes × 600 patients, from its files and from the cache."""

from __future__ import annotations

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from simstudy.survival import CohortFiles, load_cohort

from .framework import in_new_process, own_peak_megabytes


def write_cohort(folder: Path, n_genes: int, n_patients: int) -> None:
    """Invented counts with genes as rows and as columns, decimals, and a clinical table."""
    rng = np.random.default_rng(1)
    patients = [f"P{i:04}" for i in range(n_patients)]
    genes = [f"G{i:05}" for i in range(n_genes)]
    counts = rng.poisson(rng.lognormal(3.0, 2.5, (n_genes, 1)), (n_genes, n_patients))
    for name, values in {"counts": counts, "decimals": np.round(counts * 0.3137, 4)}.items():
        table = pa.table({"gene": genes} | dict(zip(patients, values.T, strict=True)))
        pyarrow.csv.write_csv(table, folder / f"{name}.csv")
    with (folder / "genes_in_columns.csv").open("w") as file:
        print("patient", *genes, sep=",", file=file)
        for patient, row in zip(patients, counts.T, strict=True):
            print(patient, ",".join(map(str, row.tolist())), sep=",", file=file)
    rows = (f"{name},{rng.integers(1, 4000)},{rng.integers(2)}" for name in patients)
    (folder / "clinical.csv").write_text("\n".join(["patient,time,event", *rows]))


def _load(expression: Path) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of one load, imports apart."""
    clinical = expression.with_name("clinical.csv")
    start = time.process_time()
    load_cohort(CohortFiles(expression=expression, clinical=clinical, min_gene_quartile=20))
    return time.process_time() - start, own_peak_megabytes()


def time_cohorts(n_genes: int = 60_000, n_patients: int = 600) -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SIMSTUDY_CACHE"] = folder
        in_new_process(write_cohort, Path(folder), n_genes, n_patients)
        for name in ("counts", "decimals", "genes_in_columns"):
            path = Path(folder, f"{name}.csv")
            for state in ("cold", "cached"):
                seconds, megabytes = in_new_process(_load, path)
                size = path.stat().st_size / 1e6
                print(f"{name} ({size:.0f} MB), {state}: {seconds:.2f} s, {megabytes:.0f} MB")
        del os.environ["SIMSTUDY_CACHE"]
