"""Speed and accuracy of the accelerated failure time solvers, on full-size data sets.

    python -m benchmarks.aft tolerance [--data-sets 50]
    python -m benchmarks.aft solvers results/solvers

`tolerance` fails if the default tolerance moves any metric by more than 0.002.
`solvers` compares the two solvers in the results of experiments/solvers.yaml.
"""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import simstudy
from simstudy.methods.aft import plugins
from simstudy.methods.aft.gibbs import sample_truncated_normal
from simstudy.methods.aft.model import fit_model
from simstudy.methods.aft.settings import Settings
from simstudy.survival.data import SurvivalData
from simstudy.survival.plugins import auc, brier, c_index
from simstudy.survival.prediction import SurvivalPrediction

from .r_peers import has_r_package
from .shortcuts import ALLOWED_CHANGE, draws

METHODS = {
    "GPR:K": plugins.GenomeWideProcess,
    "GPR:M": plugins.PathwayProcess,
    "LMM:K": plugins.GenomeWideMixedModel,
    "LMM:M": plugins.PathwayMixedModel,
}


def fit_seconds(label: str, data_sets: Sequence[SurvivalData], **parameters: Any) -> float:
    """The mean CPU seconds of a fit with its predictions. Kernels are shared, and not counted."""
    _predict(label, data_sets[0])
    for data in data_sets:
        data.kernels("genome_wide" if label.endswith("K") else "pathway")
    start = time.process_time()
    for data in data_sets:
        _predict(label, data, **parameters)
    return (time.process_time() - start) / len(data_sets)


def sweep_seconds(data: SurvivalData) -> float:
    """The CPU seconds of one Gibbs sweep over the censored log-times."""
    mean, lower, start, precision = _censored_distribution(data)
    rng, upper = np.random.default_rng(1), np.full(len(mean), np.inf)
    sample_truncated_normal(rng, mean, precision, lower, upper, start, 1)
    began = time.process_time()
    sample_truncated_normal(rng, mean, precision, lower, upper, start, 5000, thin=10)
    return (time.process_time() - began) / 50_000


def tmvtnorm_sweep_seconds(data: SurvivalData) -> float | None:
    """The same for R's tmvtnorm, or None if it is absent."""
    if not has_r_package("tmvtnorm"):
        return None
    columns = np.column_stack(_censored_distribution(data))
    with tempfile.NamedTemporaryFile() as file:
        columns.T.tofile(file.name)
        command = ["Rscript", Path(__file__).with_name("tmvtnorm.R"), file.name, str(len(columns))]
        return float(subprocess.check_output(command, text=True))


def tolerance_changes(count: int) -> pd.DataFrame:
    """For each method, the largest changes from the default tolerance to the tightest."""
    rows = []
    for draw in draws(count):
        for label in METHODS:
            usual, tight = _predict(label, draw.data), _predict(label, draw.data, tolerance=1e-6)
            row = {"method": label, "log-time": np.abs(usual.risk - tight.risk).max()}
            for metric in (brier, auc, c_index):
                row[metric.__name__] = abs(metric(usual, draw.truth) - metric(tight, draw.truth))
            rows.append(row)
    return pd.DataFrame(rows).groupby("method").max()


def solver_differences(directory: Path) -> pd.DataFrame:
    """ep minus mcem: its mean, and the median and maximum over data sets of its largest size."""
    results = simstudy.load(directory)
    details = results.details.query("name in ['variances', 'predicted_log_time']")
    quantity = details["name"].mask(details["part"] == "noise", "noise variance")
    values = pd.concat(
        [details.assign(quantity=quantity), results.scores.assign(part="", quantity=_metric)]
    )
    values[["kernels", "solver"]] = values["method"].astype(str).str.split(expand=True).to_numpy()
    fits = ["kernels", "quantity", "scenario", "replication"]
    paired = values.pivot(index=[*fits, "part"], columns="solver", values="value").dropna()
    difference = paired["ep"] - paired["mcem"]
    sizes = difference.abs().groupby(fits, observed=True).max().groupby(fits[:2])
    mean = difference.groupby(fits[:2]).mean()
    return sizes.agg(["count", "median", "max"]).assign(mean=mean)


def _metric(scores: pd.DataFrame) -> pd.Series:
    return scores["metric"].astype(str)


def _predict(label: str, data: SurvivalData, **parameters: Any) -> SurvivalPrediction:
    rng = [np.random.default_rng(1)] if label.startswith("GPR") else []
    return METHODS[label](**parameters)(data, *rng)


def _censored_distribution(data: SurvivalData) -> tuple[np.ndarray, ...]:
    """Mean, lower bounds, a start and the precision, given the events, at GPR:K's estimates."""
    kernels = data.kernels("genome_wide").train
    fit = fit_model(data.design_train, data.design_names, kernels, data.outcome, Settings())
    sample, solution, events = fit.sample, fit.solution, fit.sample.events
    whole = np.linalg.inv(sample.covariance(solution.variances))
    precision = (whole + whole.T)[events:, events:] / 2
    fitted = sample.design @ solution.coefficients
    pull = whole[events:, :events] @ (sample.lower - fitted)[:events]
    mean = fitted[events:] - np.linalg.solve(precision, pull)
    return mean, sample.lower[events:], solution.imputed[events:], precision


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the accelerated failure time solvers.")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("tolerance").add_argument("--data-sets", type=int, default=50)
    commands.add_parser("solvers").add_argument("directory", type=Path)
    arguments = parser.parse_args()
    if arguments.command == "solvers":
        print(solver_differences(arguments.directory).to_string(float_format="{:.5f}".format))
    else:
        changes = tolerance_changes(arguments.data_sets)
        print(changes.to_string(float_format="{:.5f}".format))
        sys.exit(int(changes.drop(columns="log-time").max(axis=None) > ALLOWED_CHANGE))


if __name__ == "__main__":
    main()
