"""Running a study: plan it, do what its folder lacks, and hand back the results."""

from __future__ import annotations

import os
import re
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import InputError
from .execution.changes import changes
from .execution.deployment import Deployment
from .execution.faults import RunStopped
from .execution.inputs import Input
from .execution.job_cluster import JobCluster
from .execution.ledger import Ledger
from .execution.progress import Progress
from .results.loading import load
from .results.store import RunWriter, locked_store
from .results.store_reading import latest_run
from .study.planning import make_plan

if TYPE_CHECKING:
    from distributed import Client

    from .results.results import Results
    from .study.definition import Study
    from .study.plan import Plan


def run(
    study: str | os.PathLike[str] | Study,
    *,
    replications: int | None = None,
    workers: int | None = None,
    output: str | os.PathLike[str] | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    tls: Mapping[str, str | os.PathLike[str]] | None = None,
    client: Client | None = None,
    cluster: str | os.PathLike[str] | None = None,
    dashboard: str | bool = True,
    retry_failed: bool = False,
    progress: bool = True,
    report: bool = True,
) -> Results:
    """Run whatever the output folder lacks of a study, and return all its results.

    Parameters
    ----------
    study
        The path of a study file, or a `Study`.
    replications
        In place of the study's number; under a precision, the greatest number.
    workers
        Fits at a time on this machine. The default is one for each core.
    output
        The results folder. The default is `results/<the study's name>`.
    scheduler, tls
        The address or scheduler file of a running Dask scheduler, and for TLS the paths
        `{"ca_file": ..., "cert": ..., "key": ...}`.
    client
        A `distributed.Client` to run on. It is left open.
    cluster
        A cluster file, to run as SLURM, PBS or SGE jobs.
    dashboard
        `"HOST:PORT"` for Dask's dashboard, or False for none. The default is on loopback.
    retry_failed
        Repeat the fits that failed. Otherwise a failure counts as done.
    progress, report
        Whether to tell of progress on standard error, and to write `report.html`.

    Raises
    ------
    InputError
        If the study, a setting, the folder or a worker is refused.
    RuntimeError
        If the run cannot finish. What was stored is kept, and the same call resumes.
        A fit that fails raises nothing: it is a row of `Results.fits`.
    """
    jobs = None if cluster is None else JobCluster.read(Path(cluster))
    address = None if scheduler is None else os.fspath(scheduler)
    deployment = Deployment(workers, address, client, jobs, tls, dashboard)
    plan = make_plan(study, replications)
    directory = default_output(plan.name) if output is None else Path(output)
    shown = Progress(progress)
    with locked_store(directory) as database:
        try:
            _complete(plan, database, directory, deployment, shown, retry_failed)
        except sqlite3.DatabaseError as error:
            raise RunStopped(
                f"Results could not be written to {directory}: {error}. Is the disk full?"
            ) from error
        results = load(directory)
    if report:
        from .report.page import write_report

        shown.say(f"Report: {write_report(results)}")
    return results


def _complete(
    plan: Plan,
    database: sqlite3.Connection,
    directory: Path,
    deployment: Deployment,
    progress: Progress,
    retry_failed: bool,
) -> None:
    """Register the run, do its work, and record how it ended."""
    inputs = tuple(Input.at(digest, path) for digest, path in plan.files.items())
    study, before = plan.resolved(), latest_run(database)
    if before and (changed := changes(before.study, study)):
        progress.say("\n  ".join(["Since the last run:", *changed]))
        progress.say("What this affects runs again. The earlier rows are kept, out of the results.")
    ledger = Ledger(RunWriter(database, study), progress, retry_failed)
    tally = ledger.schedule.tally()
    progress.say(
        f"{plan.name}: {tally.total - tally.done:,} fits to run"
        f"{', at least' if plan.precision and not ledger.schedule.finished else ''}; "
        f"{tally.done:,} already in {directory}"
    )
    try:
        if not ledger.schedule.finished:
            _submit(plan, inputs, directory, deployment, ledger)
    except BaseException as error:
        refused = "refused" if isinstance(error, InputError) else "stopped"
        with suppress(sqlite3.DatabaseError):
            ledger.close(refused if isinstance(error, Exception) else "interrupted")
        raise
    finally:
        progress.close()
    ledger.close("finished")
    progress.say(ledger.schedule.tally().in_words())


def _submit(
    plan: Plan, inputs: tuple[Input, ...], directory: Path, deployment: Deployment, ledger: Ledger
) -> None:
    from .execution.submission import Submission

    ledger.provenance.record["deployment"] = deployment.name
    with deployment.connect(directory) as client:
        if deployment.dashboard:
            with suppress(KeyError):  # a scheduler without one
                ledger.progress.say(f"Dashboard: {client.dashboard_link}")
        threads = 0
        if deployment.jobs:
            threads = deployment.jobs.threads
            ledger.progress.say(deployment.jobs.notice(directory))
        Submission(client, plan, inputs, ledger, threads).run()


def default_output(name: str) -> Path:
    """A study's name is free text, and must not become a path."""
    return Path("results", re.sub(r"[^\w.-]+", "_", name).strip("._-")[:60] or "study")
