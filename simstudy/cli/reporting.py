"""Commands that read a results folder: `summarize`, `report` and `export`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[Path, typer.Argument(help="The results folder.")]


class TableFormat(StrEnum):
    text = "text"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


class FileFormat(StrEnum):
    csv = "csv"
    parquet = "parquet"


def summarize(
    directory: Folder,
    format: Annotated[TableFormat, typer.Option(help="How to print it.")] = TableFormat.text,
) -> None:
    """Print the summary table."""
    from ..report.tables import render
    from ..results.loading import load

    print(render(load(directory), format.value), end="")


def report(directory: Folder) -> None:
    """Write report.html, and its figures as PDF and PNG."""
    from ..report.page import write_report
    from ..results.loading import load

    print(f"Wrote {write_report(load(directory))}")


def export(
    directory: Folder,
    output: Annotated[
        Path | None, typer.Option(help="Where to write. Default: DIRECTORY/export.")
    ] = None,
    format: Annotated[
        FileFormat | None, typer.Option(help="Write only this format. Default: both.")
    ] = None,
) -> None:
    """Write every table as tidy CSV and Parquet."""
    from ..report.export import export as write_tables
    from ..results.loading import load

    formats = [each.value for each in ([format] if format else FileFormat)]
    for path in write_tables(load(directory), output or directory / "export", formats):
        print(f"Wrote {path}")
