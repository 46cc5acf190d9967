"""Repeating one fit in the foreground, where it can be watched and debugged."""

from __future__ import annotations

import importlib
import os
import pdb as debugger
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ..errors import InputError, suggest
from ..results.loading import current_study
from ..results.status import printable_lines
from ..results.store_reading import StudyView, scoring_place
from ..results.store_rows import Rows
from ..study.definition import Study
from ..study.plan import Plan
from ..study.planning import make_plan
from .changes import changes
from .replication import Collector, Replicator


class _Watcher(Collector):
    """Also shows tracebacks, and stops in the debugger if asked to."""

    def __init__(self, debug: bool) -> None:
        super().__init__()
        self._debug = debug

    def failed(self, error: BaseException) -> None:
        if not self._debug:
            super().failed(error)
        traceback.print_exception(error)
        if self._debug:
            debugger.post_mortem(error.__traceback__)


def replay(
    directory: str | os.PathLike[str],
    *,
    replication: int,
    scenario: str | None = None,
    method: str | None = None,
    study: str | os.PathLike[str] | Study | None = None,
    pdb: bool = False,
) -> bool:
    """Repeat one fit in this process, print how it compares with the stored one, and store nothing.

    `scenario` and `method` are labels, needed where the study has several. `study` is needed if
    it was built in Python or its file has moved. With `pdb`, an exception or Ctrl-C opens the
    debugger. Like any fit, this seeds the global generators of NumPy and `random`. Returns whether
    the fit succeeded.
    """
    with current_study(Path(directory)) as (run, view):
        stored, labels = run.study, {}
        for kind, label in (("scenario", scenario), ("method", method)):
            labels[kind] = _find(stored, kind, label)
        if not 1 <= replication <= stored["replications"]:
            raise InputError(f"replication must be from 1 to {stored['replications']}.")
        before = _stored_lines(view, labels["scenario"], labels["method"], replication)
    plan = make_plan(study or _source(stored), stored["replications"])
    now = plan.resolved()
    for change in changes(stored, now):
        print(printable_lines(f"Note: since the run, {change}. The numbers may differ."))
    which = {kind: _find(now, kind, stored[f"{kind}s"][at]["label"]) for kind, at in labels.items()}
    rows = _fit(plan, which["scenario"], replication, which["method"], pdb)
    lines = _replayed_lines(now, rows)
    *_, seconds, warnings, _ = rows.fits[0]
    report = [*lines, *(f"warning: {each}" for each in warnings.splitlines())]
    report += [f"{' '.join(row[3:5]).strip()}: {row[5]!r}" for row in rows.details]
    report.append(f"seconds: {seconds:.3g}")
    if lines == before:
        report.append("The same as the stored fit.")
    elif before:
        report += ["This differs from the stored fit, which had:", *(f"  {x}" for x in before)]
    else:
        report.append("The store does not hold this fit.")
    print(printable_lines("\n".join(report)))
    return not rows.failures()


def _fit(plan: Plan, scenario: int, replication: int, method: int, debug: bool) -> Rows:
    watcher = _Watcher(debug)
    importlib.import_module("scipy.linalg")  # its own BLAS must be loaded to be limited
    with threadpool_limits(1):
        Replicator(plan, plan.files, watcher).run(scenario, replication, (method,))
    return watcher.rows


def _source(stored: dict[str, Any]) -> str:
    source = stored["source"]
    if source is None:
        raise InputError(
            "This study was built in Python, so its code is not in a file that can be read again. "
            "Call simstudy.replay(DIR, study=study, ...) where it is defined."
        )
    if not Path(source).is_file():
        raise InputError(f"The study file {source} is gone. Say where it is now with --study.")
    return source


def _find(study: dict[str, Any], kind: str, label: str | None) -> int:
    labels = [each["label"] for each in study[f"{kind}s"]]
    if label is None and len(labels) == 1:
        return 0
    if label is None:
        raise InputError(f"Say which {kind} with --{kind}. Valid: {'; '.join(labels)}.")
    if label not in labels:
        raise InputError(f"The study has no {kind} {label!r}. {suggest(label, labels)}")
    return labels.index(label)


def _replayed_lines(study: dict[str, Any], rows: Rows) -> list[str]:
    failures = [(row[2], row[5]) for row in rows.fits if row[2] != "ok"]
    failures += [(r[4], scoring_place(study, r[2]) + r[5]) for r in rows.scores if r[4] != "ok"]
    estimates = [row[2] for row in rows.estimates]
    return _lines(study, failures[:1], [row[3] for row in rows.scores], estimates)


def _stored_lines(view: StudyView, scenario: int, method: int, replication: int) -> list[str]:
    span = range(replication, replication + 1)
    if not view.states(scenario, span)[0, method]:
        return []
    where = scenario, method, span
    scores = dict(view.select("metric, value", "scores", *where))
    columns = "estimate, se, lower, upper, df, p_value, truth"
    estimates = list(view.select(columns, "estimates", *where)) if view.study["measures"] else []
    failures = [row[1:] for row in view.failures(*where)]
    return _lines(view.study, failures[-1:], [scores.get(i) for i in view.scoring_ids], estimates)


def _lines(
    study: Mapping[str, Any], failures: list[Any], scores: list[Any], estimates: list[Any]
) -> list[str]:
    """A fit in words that are equal exactly when the numbers are."""
    if failures:
        return [f"status: {failures[0][0]}", f"error: {failures[0][1]}"]
    named = list(zip([each["label"] for each in study["metrics"]], scores, strict=False))
    for values in estimates:
        named += zip(
            ("estimate", "se", "lower", "upper", "df", "p_value", "true"), values, strict=True
        )
    # Adding zero turns -0.0 into 0.0, as the store does.
    return [
        "status: ok",
        *(f"{name}: {value + 0.0!r}" for name, value in named if value is not None),
    ]
