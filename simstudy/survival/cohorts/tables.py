"""A delimited file or a worksheet as rows of text cells, before any meaning is given to them."""

from __future__ import annotations

import csv
import itertools
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError, suggest
from . import limits
from .decoding import file_kind, read_text
from .frames import read_frame, reading
from .numbers import NumberReader, clean, is_text
from .wording import examples

_ROW = pa.list_(pa.string())
_CELLS_IN_A_BLOCK = 500_000
_SEPARATORS = "\t;,|"


@dataclass(frozen=True)
class Dialect:
    """What the user said about how a file is written. None leaves it to be detected."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Table:
    """The rows of a file that are not blank, and the line on which each starts.

    Cells stay in Arrow arrays, so a matrix of millions of numbers makes no Python objects.
    """

    path: Path
    rows: pa.ChunkedArray
    lines: np.ndarray
    numbers: NumberReader

    def cells(self, start: int = 0, stop: int | None = None) -> list[list[str]]:
        """Some rows as lists of cleaned cells."""
        return [[clean(cell) for cell in row] for row in self.rows[start:stop].to_pylist()]


def read_table(path: Path, dialect: Dialect, notes: list[str], *, matrix: bool = False) -> Table:
    """Read any supported file. `matrix` allows the size of an expression matrix."""
    kind = file_kind(path)
    if kind == "xlsx":
        table = _from_values(path, _worksheet(path, dialect.sheet, notes), dialect.decimal)
    elif kind in ("parquet", "anndata"):
        frame = read_frame(path, kind)
        values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        table = _from_values(path, [list(frame.columns), *values], dialect.decimal)
    else:
        table = _delimited(path, dialect, notes, matrix)
    if len(table.lines) < 2:
        raise InputError(f"{path} has no rows of data. It needs a header and a row under it.")
    return table


def _delimited(path: Path, dialect: Dialect, notes: list[str], matrix: bool) -> Table:
    limit = limits.MATRIX_BYTES if matrix else limits.TABLE_BYTES
    text = read_text(path, limit, dialect.encoding, notes)
    limits.check_size(path, text.count("\n"), limits.ROWS, "rows")
    if text.startswith("!Series"):  # GEO quotes its text but does not escape quotes within it
        text = text.replace('"', "")
    separator = _find_separator(text)
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$| +(?= )", "", text)
    most = limits.MATRIX_VALUES if matrix else limits.TABLE_CELLS
    limits.check_size(path, text.count(separator), most, "cells")
    numbers = NumberReader(dialect.decimal, continental=separator == ";")
    unquoted = _without_needless_quotes(text, separator)
    if unquoted is None:
        return _from_rows(path, _quoted_rows(path, text, separator), numbers)
    lines = unquoted.split("\n")
    del text, unquoted
    content = re.compile(rf"[^\s{separator}]")
    kept = [number for number, line in enumerate(lines) if content.search(line)]
    step = _rows_in_a_block(lines[kept[len(kept) // 2]].count(separator) if kept else 0)
    blocks = [
        pc.split_pattern(pa.array([lines[i] for i in kept[start : start + step]]), separator)
        for start in range(0, len(kept), step)
    ]
    return Table(path, pa.chunked_array(blocks, _ROW), np.array(kept, dtype=int) + 1, numbers)


def _rows_in_a_block(width: int) -> int:
    return _CELLS_IN_A_BLOCK // (width + 1) + 1


def _find_separator(text: str) -> str:
    """The separator that gives the most rows one and the same number of cells."""
    if declared := re.match(rf'"?sep=([{_SEPARATORS}])"?\s*\n', text):
        return declared[1]
    lines = (found[0] for found in re.finditer(r"(?m)^[^#!\n].*", text))
    sample = re.sub(r'"[^"]*"', "", "\n".join(itertools.islice(lines, 40))).split("\n")

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in sample if separator in line)
        return max(counts.values(), default=0)

    best = max(_SEPARATORS, key=agreement)
    return " " if agreement(" ") > 4 * agreement(best) else best


def _without_needless_quotes(text: str, separator: str) -> str | None:
    """The text without its quotes, or None if some protect a separator, line end or quote."""
    if '"' not in text:
        return text
    parts = text.split('"')
    inside = "".join(parts[1::2])
    if separator in inside or "\n" in inside or "" in parts[2:-1:2]:
        return None
    return "".join(parts)


def _quoted_rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.rstrip(" ") + "\n" for line in text.split("\n"))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    start = 1
    try:
        for row in reader:
            yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {start}: a quotation mark is not closed properly ({error}). Close it, "
            "and double any quotation mark within a quoted cell."
        ) from error


def _from_rows(path: Path, rows: Iterable[tuple[int, list[str]]], numbers: NumberReader) -> Table:
    filled = ((line, row) for line, row in rows if any(map(str.strip, row)))
    blocks, lines, step = [], [], 1
    while block := list(itertools.islice(filled, step)):
        lines += [line for line, _ in block]
        blocks.append(pa.array([row for _, row in block], _ROW))
        step = _rows_in_a_block(len(block[-1][1]))
    return Table(path, pa.chunked_array(blocks, _ROW), np.array(lines, dtype=int), numbers)


def _from_values(path: Path, rows: list[list[object]], decimal: str | None) -> Table:
    """Typed cells, written as text with the decimal mark that numbers stored as text must have."""
    if any(isinstance(value, float) and value % 1 > 0 for row in rows for value in row):
        decimal = decimal or "."

    def text(value: object) -> str:
        if isinstance(value, float):
            return str(value).removesuffix(".0").replace(".", decimal or ".")
        return "" if value is None else str(value)

    width = max(map(len, rows), default=0)
    limits.check_size(path, width * len(rows), limits.TABLE_CELLS, "cells")
    padded = ([*map(text, row), *[""] * (width - len(row))] for row in rows)
    return _from_rows(path, enumerate(padded, 1), NumberReader(decimal))


def _worksheet(path: Path, asked: str | None, notes: list[str]) -> list[list[object]]:
    import openpyxl

    with reading(path, "a workbook"), path.open("rb") as file:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        limits.check_size(path, unpacked, limits.MATRIX_BYTES, "bytes")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        if asked is not None and asked not in book.sheetnames:
            raise InputError(f"{path} has no sheet {asked!r}. {suggest(asked, book.sheetnames)}")
        sheets: dict[str, list[list[object]]] = {}
        cells = 0
        for sheet in book.worksheets if asked is None else [book[asked]]:
            sheet.reset_dimensions()  # some programs declare them wrongly
            sheets[sheet.title] = []
            for values in sheet.iter_rows(values_only=True):
                cells += len(values) + 1
                limits.check_size(path, cells, limits.TABLE_CELLS, "cells")
                sheets[sheet.title].append(list(values))
        name = _sheet_with_data(path, sheets)
    if len(sheets) > 1:
        notes.append(f"{path.name}: read the sheet {name!r}.")
    return sheets[name]


def _sheet_with_data(path: Path, sheets: dict[str, list[list[object]]]) -> str:
    def is_data(row: list[object]) -> bool:
        filled = [str(cell) for cell in row if cell not in (None, "")]
        return len(filled) > 1 and not all(map(is_text, filled))

    sizes = {name: sum(map(is_data, rows)) for name, rows in sheets.items()}
    largest = max(sizes, key=sizes.__getitem__)
    rivals = [name for name, size in sizes.items() if size > min(10, sizes[largest] / 2)]
    if len(rivals) > 1:
        raise InputError(
            f"{path} has data on several sheets ({examples(rivals, 10)}). Choose one with "
            "`expression_sheet` or `clinical_sheet`."
        )
    return largest
