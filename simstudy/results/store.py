"""Writing to the store. Only the client does, and only in transactions."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..values import Description
from .lock import writer_lock
from .store_format import open_for_writing, stored_format
from .store_reading import StudyView, scoring_identities
from .store_rows import Rows


@contextmanager
def locked_store(directory: Path) -> Iterator[sqlite3.Connection]:
    """The store of `directory`, created if need be and held against other writers."""
    with ExitStack() as stack:
        try:
            stored_format(directory)  # a newer store is refused before even the lock is written
            directory.mkdir(parents=True, exist_ok=True)
            stack.enter_context(writer_lock(directory))
            database = stack.enter_context(closing(open_for_writing(directory)))
        except (OSError, sqlite3.OperationalError) as error:
            raise InputError(
                f"Results cannot be written to {directory}: {error}. Choose another output folder."
            ) from None
        yield database


class RunWriter:
    """Registers a run of `study`, which becomes the folder's current study, and adds its rows."""

    def __init__(self, database: sqlite3.Connection, study: Mapping[str, Any]) -> None:
        self._database = database
        with self.transaction():
            database.executemany(
                "INSERT OR IGNORE INTO scenarios (identity) VALUES (?)",
                [(each["identity"],) for each in study["scenarios"]],
            )
            identities = [each["identity"] for each in study["methods"]] + scoring_identities(study)
            database.executemany(
                "INSERT OR IGNORE INTO calls (identity) VALUES (?)", [(i,) for i in identities]
            )
            self._run = database.execute(
                "INSERT INTO runs VALUES (NULL, ?, ?, '{}', '{}')",
                (study["timeout"], json.dumps(study)),
            ).lastrowid
        self.view = StudyView(database, study)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that the block writes is stored, or none of it."""
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield

    def add(self, scenario: int, rows: Rows) -> None:
        """Store rows of the scenario at that position. A repeated fit replaces its own rows."""
        key, methods = self.view.scenario_ids[scenario], self.view.method_ids
        metrics, run = self.view.scoring_ids, self._run
        tables: dict[str, list[tuple[Any, ...]]] = {
            "fits": [(key, methods[row[0]], *row[1:], run) for row in rows.fits],
            "scores": [
                (key, methods[row[0]], row[1], metrics[row[2]], *row[3:]) for row in rows.scores
            ],
            "estimates": [(key, methods[row[0]], row[1], *row[2]) for row in rows.estimates],
            "details": [(key, methods[row[0]], *row[1:]) for row in rows.details],
            "shared": [(key, *row) for row in rows.shared],
        }
        for table, values in tables.items():
            if values:
                places = ", ".join("?" * len(values[0]))
                self._database.executemany(f"REPLACE INTO {table} VALUES ({places})", values)

    def describe(self, scenario: int, description: Description) -> None:
        ratio = description.test_train_ratio
        plain = {
            "label": description.label,
            "notes": list(description.notes),
            "histograms": {
                title: [[float(edge) for edge in edges], [int(count) for count in counts]]
                for title, (edges, counts) in description.histograms.items()
            },
            "test_train_ratio": None if ratio is None else float(ratio),
        }
        self._database.execute(
            "UPDATE scenarios SET description = ? WHERE id = ?",
            (json.dumps(plain), self.view.scenario_ids[scenario]),
        )

    def note(self, provenance: Mapping[str, Any], progress: Mapping[str, Any]) -> None:
        """Bring the run's own record up to date."""
        self._database.execute(
            "UPDATE runs SET provenance = ?, progress = ? WHERE id = ?",
            (json.dumps(provenance), json.dumps(progress), self._run),
        )
