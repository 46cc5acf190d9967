"""Reading the store through the identities of one study. Rows of other identities stay unseen."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..values import Description
from .store_rows import ESTIMATE

MISSING, OK, FAILED = 0, 1, 2
_RANGE = "scenario = ? AND method = ? AND replication BETWEEN ? AND ?"


@dataclass(frozen=True)
class StoredRun:
    """The record of one run. `progress` holds `planned` and `seconds_left`."""

    study: dict[str, Any]
    progress: dict[str, Any]

    @property
    def planned(self) -> list[int]:
        """The replications that count, for each scenario."""
        precision = self.study["precision"]
        first = precision["least"] if precision else self.study["replications"]
        return list(self.progress.get("planned", [first] * len(self.study["scenarios"])))


def latest_run(database: sqlite3.Connection) -> StoredRun | None:
    row = database.execute("SELECT study, progress FROM runs ORDER BY id DESC LIMIT 1").fetchone()
    return None if row is None else StoredRun(*map(json.loads, row))


def provenance(database: sqlite3.Connection) -> list[dict[str, Any]]:
    rows = database.execute("SELECT provenance FROM runs WHERE provenance != '{}' ORDER BY id")
    return [json.loads(text) for (text,) in rows]


def scoring_identities(study: Mapping[str, Any]) -> list[str]:
    """The steps that follow a fit: the metrics, then the estimate if the study has measures."""
    return [each["identity"] for each in study["metrics"]] + [ESTIMATE] * bool(study["measures"])


class StudyView:
    """The rows that belong to `study`. Scenarios, methods and metrics go by their position in it.

    A `span` is a range of replication numbers. Arrays have a row for each of them.
    """

    def __init__(self, database: sqlite3.Connection, study: Mapping[str, Any]) -> None:
        self.database, self.study = database, study
        calls = dict(database.execute("SELECT identity, id FROM calls"))
        scenarios = dict(database.execute("SELECT identity, id FROM scenarios"))
        self.scenario_ids: list[int] = [scenarios[each["identity"]] for each in study["scenarios"]]
        self.method_ids: list[int] = [calls[each["identity"]] for each in study["methods"]]
        self.scoring_ids: list[int] = [calls[identity] for identity in scoring_identities(study)]

    def select(
        self, columns: str, table: str, scenario: int, method: int, span: range, also: str = "1"
    ) -> sqlite3.Cursor:
        """One method's rows. `columns`, `table` and `also` are SQL, never users' text."""
        return self.database.execute(
            f"SELECT {columns} FROM {table} WHERE {_RANGE} AND {also}",
            (self.scenario_ids[scenario], self.method_ids[method], span.start, span.stop - 1),
        )

    def states(self, scenario: int, span: range) -> np.ndarray:
        """MISSING, OK or FAILED for each replication and method.

        A fit has failed if it or any of the study's metrics did, and is missing if it lacks one.
        """
        states = np.zeros((len(span), len(self.method_ids)), np.uint8)
        for method, column in enumerate(states.T):
            scored = np.zeros(len(span), np.uint16)
            for metric in self.scoring_ids:
                scored[self.where("scores", scenario, method, span, f"metric = {metric}")] += 1
            column[scored == len(self.scoring_ids)] = OK
            failed = (row[0] - span.start for row in self.failures(scenario, method, span))
            column[np.fromiter(failed, np.intp)] = FAILED
        return states

    def where(self, table: str, scenario: int, method: int, span: range, also: str) -> np.ndarray:
        """The positions in `span` of the rows that meet a condition."""
        rows = self.select("replication", table, scenario, method, span, also)
        return np.fromiter(rows, [("replication", np.int32)])["replication"] - span.start

    def failures(self, scenario: int, method: int, span: range) -> Iterator[tuple[int, str, str]]:
        """Replication, status and error. Of several for one fit, the last is the one to show."""
        columns, failed = "replication, status, error", "status != 'ok'"
        for position, metric in reversed(list(enumerate(self.scoring_ids))):
            place = scoring_place(self.study, position)
            also = f"metric = {metric} AND {failed}"
            for number, status, error in self.select(
                columns, "scores", scenario, method, span, also
            ):
                yield number, status, place + error
        yield from self.select(columns, "fits", scenario, method, span, failed)

    def shared(self, scenario: int, span: range) -> sqlite3.Cursor:
        """Replication, name and seconds of the work that belongs to no one method."""
        return self.database.execute(
            "SELECT replication, name, seconds FROM shared "
            "WHERE scenario = ? AND replication BETWEEN ? AND ?",
            (self.scenario_ids[scenario], span.start, span.stop - 1),
        )

    def cut_short(self, scenario: int, method: int, span: range) -> np.ndarray:
        """The positions of fits that timed out under a shorter limit than the study's."""
        limit = self.study["timeout"]
        shorter = "timeout IS NOT NULL" if limit is None else f"timeout < {float(limit)!r}"
        then = self.where(
            "fits", scenario, method, span, f"run IN (SELECT id FROM runs WHERE {shorter})"
        )
        failures = self.failures(scenario, method, span)
        late = [number - span.start for number, status, _ in failures if status == "timeout"]
        return then[np.isin(then, late)]

    def description(self, scenario: int) -> Description | None:
        query = "SELECT description FROM scenarios WHERE id = ?"
        (text,) = self.database.execute(query, (self.scenario_ids[scenario],)).fetchone()
        if text is None:
            return None
        plain = json.loads(text)
        histograms = {title: tuple(pair) for title, pair in plain["histograms"].items()}
        return Description(
            plain["label"], tuple(plain["notes"]), histograms, plain["test_train_ratio"]
        )


def scoring_place(study: Mapping[str, Any], position: int) -> str:
    """The words that go before an error of the scoring step at that position."""
    metrics = study["metrics"]
    return f"in metric {metrics[position]['label']}: " if position < len(metrics) else ""
