"""CSV in which a label such as `=1+1` stays text when a spreadsheet opens it."""

from __future__ import annotations

import csv
import re
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_text(frame: pd.DataFrame) -> str:
    """The frame without its index. Text that would start a formula gets a leading apostrophe."""
    safe, quoting = _as_text(frame)
    return safe.to_csv(index=False, lineterminator="\n", quoting=quoting)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write what `csv_text` returns, in UTF-8."""
    safe, quoting = _as_text(frame)
    safe.to_csv(path, index=False, lineterminator="\n", quoting=quoting, errors="backslashreplace")


def _as_text(frame: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The frame with formulas defused, and the quoting that keeps each cell in one piece."""
    safe = frame.rename(columns=_defused)
    texts = [name for name in frame.columns if isinstance(name, str)]
    for j, (_, column) in enumerate(frame.items()):
        if pd.api.types.is_numeric_dtype(column):
            continue
        labels = [label for label in column.unique() if isinstance(label, str)]
        texts += labels
        if any(_defused(label) != label for label in labels):
            safe.isetitem(j, column.astype(object).map(_defused))
    # Before Python 3.13, the csv module leaves a lone carriage return unquoted.
    has_return = any("\r" in text for text in texts)
    return safe, csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL


def _defused(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value
