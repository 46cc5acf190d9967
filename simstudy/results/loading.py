"""Opening a results folder. This needs neither Dask nor the study's plug-ins."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from sqlite3 import DatabaseError
from typing import TYPE_CHECKING

from ..errors import InputError
from ..values import Description
from .store_format import FILE_NAME, open_for_reading
from .store_reading import StoredRun, StudyView, latest_run, provenance

if TYPE_CHECKING:
    from .results import Results


def load(directory: str | os.PathLike[str]) -> Results:
    """The results in a folder that `run` wrote, or is still writing.

    They are those of the study as it was last run. Rows from earlier versions of its plug-ins,
    parameters or data stay in the store, and come back when that version is run again.
    """
    from .results import Results
    from .store_frames import ScenarioRows

    directory = Path(directory)
    with current_study(directory) as (run, view):
        labels = [each["label"] for each in run.study["scenarios"]]
        return Results(
            directory=directory,
            study=run.study,
            descriptions={
                label: view.description(position) or Description()
                for position, label in enumerate(labels)
            },
            provenance=provenance(view.database),
            planned=dict(zip(labels, run.planned, strict=True)),
            _rows=[
                ScenarioRows(view, position, range(1, planned + 1))
                for position, planned in enumerate(run.planned)
            ],
        )


@contextmanager
def current_study(directory: Path) -> Iterator[tuple[StoredRun, StudyView]]:
    """The folder's latest run and its rows, which no writer changes during the block."""
    with closing(open_for_reading(directory)) as database:
        try:
            database.execute("BEGIN")
            run = latest_run(database)
            if run is None:
                raise InputError(f"{directory} holds no results yet. Run the study first.")
            yield run, StudyView(database, run.study)
        except DatabaseError as error:
            raise InputError(f"{directory / FILE_NAME} cannot be read: {error}.") from None
