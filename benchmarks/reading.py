"""Time loading a cohort of 60,000 genes × 600 patients, from its files and from the cache.

Run: python benchmarks/reading.py [--genes N] [--patients N]
"""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from simstudy.survival import CohortFiles, load_cohort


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


def time_loading(expression: Path) -> None:
    """Print the CPU seconds and the peak memory of one load, imports apart."""
    clinical = expression.with_name("clinical.csv")
    start = time.process_time()
    load_cohort(CohortFiles(expression=expression, clinical=clinical, min_gene_quartile=20))
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"{seconds:5.2f} s, {gigabytes:.1f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--genes", type=int, default=60_000)
    parser.add_argument("--patients", type=int, default=600)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--load", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        return write_cohort(options.write, options.genes, options.patients)
    if options.load:
        return time_loading(options.load)
    # Each step gets a process of its own, so that it inherits neither memory nor a loaded cohort.
    this = [sys.executable, __file__, *sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SIMSTUDY_CACHE"] = folder
        subprocess.run([*this, "--write", folder], check=True)
        for name in ("counts", "decimals", "genes_in_columns"):
            path = Path(folder, f"{name}.csv")
            for state in ("cold", "cached"):
                print(
                    f"{name:17}{path.stat().st_size / 1e6:4.0f} MB  {state:7}", end="", flush=True
                )
                subprocess.run([*this, "--load", path], check=True)
    return None


if __name__ == "__main__":
    main()
