"""Finding the header, the labels and the numbers in a table of expression values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError, suggest
from . import vocabulary as words
from .numbers import clean, is_text
from .tables import Table
from .wording import examples, note_dropped, quoted

_LOOK_AT = 30
_COUNTS = ("unstranded", "readcount", "rawcount", "rawcounts", "expectedcount", "normalizedcount")
_ONE_SAMPLE = (*_COUNTS, "count", "counts", "tpm", "fpkm")
_SUMMARY_ROW = re.compile(r"__\w+|N_(unmapped|multimapping|noFeature|ambiguous)")


@dataclass(frozen=True)
class _Selection:
    """Which cells of a table are the values: `kept` marks their rows."""

    body: int
    header: list[str]
    kept: np.ndarray
    columns: list[int]


@dataclass(frozen=True)
class Matrix:
    """Numbers with their labels, as the file lays them out.

    `corner` heads the row labels. `row_ids` are second labels, such as Ensembl ids beside symbols.
    `genes_in` is set when the format fixes it.
    """

    rows: list[str]
    columns: list[str]
    values: np.ndarray
    corner: str = ""
    row_ids: list[str] | None = None
    genes_in: str | None = None
    selection: _Selection | None = None


@dataclass(frozen=True)
class _Layout:
    header: list[str]
    body: int
    quantities: list[str] | None = None
    genes_in: str | None = None
    declared_rows: int | None = None
    annotations: int = 0


def read_matrix(table: Table, quantity: str | None, notes: list[str]) -> Matrix:
    """The matrix in a table. `quantity` chooses where a sample has several columns."""
    layout = _gct_layout(table) or _find_layout(table)
    top = [row for row in _look_at(table, layout.body) if _is_data(row)]
    if not top:
        raise InputError(f"{table.path} has no rows of numbers under its header.")
    header = _aligned(layout.header, top)
    textual = _text_columns(top, len(header))
    label, second = label_columns(header, textual)
    columns = value_columns(header, {label, *textual, *range(layout.annotations)}, second)
    if layout.quantities is None:
        others = (header[i] for i in set(range(len(header))) - {*columns, label, second})
        note_dropped(notes, filter(None, others), "column", "of text or annotation")
    columns, names, genes_in = _choose_quantity(table, layout, header, columns, quantity, notes)
    kept = _data_rows(table, layout, header, label, notes)
    selection = _Selection(layout.body, header, kept, columns)
    rows, values = _column(table, kept, label), _read_values(table, selection)
    ids = None if second is None else _column(table, kept, second)
    return Matrix(rows, names, values, header[label], ids, genes_in, selection)


def values_like(table: Table, model: Table, matrix: Matrix) -> np.ndarray | None:
    """The values of a table with the header and rows of `model`, from which `matrix` was read.

    None if it has others. This skips the search for the layout, which is most of the work.
    """
    selection = matrix.selection
    if selection is None or table.cells(0, selection.body) != model.cells(0, selection.body):
        return None
    for outline in (pc.list_value_length, lambda rows: pc.list_element(rows, 0)):
        if not outline(table.rows).equals(outline(model.rows)):
            return None
    return _read_values(table, selection)


def label_columns(header: Sequence[str], textual: Sequence[int]) -> tuple[int, int | None]:
    """The column that labels the rows, and a column of gene ids beside it if there is one."""
    names = [words.plain(name) for name in header]

    def first(wanted: Sequence[str]) -> int | None:
        return next((names.index(name) for name in wanted if name in names), None)

    symbol, gene_id = first(words.GENE_SYMBOL), first(words.GENE_ID)
    if symbol is not None:
        unnamed = [i for i in textual if i != symbol and names[i] in ("", "id", "gene")]
        return symbol, gene_id if gene_id is not None else next(iter(unnamed), None)
    for column in (gene_id, first(words.SAMPLE[:-1] + words.PATIENT + ("id",)), *textual):
        if column is not None:
            return column, None
    return 0, None


def value_columns(header: Sequence[str], labels: set[int], second: int | None) -> list[int]:
    """The columns that are neither labels, annotation, totals nor an unnamed row number."""
    skipped = {*words.GENE_ANNOTATION, *words.GENE_ID, *words.GENE_SYMBOL, *words.TOTALS, ""}
    return [
        i
        for i, name in enumerate(header)
        if i not in labels and i != second and words.plain(name) not in skipped
        if not name.startswith("Unnamed: ")
    ]


def _look_at(table: Table, start: int) -> list[list[str]]:
    """The rows from which the layout is judged: fewer when they are very long."""
    lengths = pc.list_value_length(table.rows[start : start + _LOOK_AT]).to_numpy()
    return table.cells(start, start + 4 + int(np.searchsorted(lengths.cumsum(), 50_000)))


def _is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith(("#", "!"))


def _is_data(row: Sequence[str]) -> bool:
    return len(row) > 1 and not _is_comment(row)


def _has_numbers(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell][:1000]
    numbers = sum(not is_text(cell) for cell in filled)
    return numbers > 0 and (numbers >= len(filled) / 4 or len(filled) < 10)


def _gct_layout(table: Table) -> _Layout | None:
    top = table.cells(0, 3)
    if top[0][0] not in ("#1.2", "#1.3") or len(top) < 3:
        return None
    sizes = [int(cell) for cell in top[1] if cell.isdecimal()]
    if len(sizes) not in (2, 4):
        raise InputError(f"{table.path}, line 2: a GCT file gives its numbers of rows and columns.")
    rows, _, annotations, sample_rows = (*sizes, 1, 0)[:4]
    header = ["feature_id", *top[2][1:]]
    return _Layout(header, 3 + sample_rows, None, "rows", rows, 1 + annotations)


def _find_layout(table: Table) -> _Layout:
    """Skip titles, and tell the header from rows of groups, units or quantities around it."""
    firsts = pc.list_element(table.rows, 0)
    geo = pc.index(firsts, "!series_matrix_table_begin").as_py() + 1
    if geo:
        return _Layout(next(iter(table.cells(geo, geo + 1)), []), geo + 1, genes_in="rows")
    start = max(pc.index(pc.starts_with(firsts, "#"), False).as_py() - 1, 0)
    top = _look_at(table, start)
    filled = [sum(map(bool, row)) for row in top]
    wide = [i for i, count in enumerate(filled) if count > max(filled) / 2]
    if _is_comment(top[wide[0]]) and len(wide) > 1 and not _has_numbers(top[wide[1]]):
        wide = wide[1:]
    first = wide[0]
    corner = words.plain(top[first][0])
    is_heading = not corner or corner in words.CLINICAL or corner.startswith("gene")
    if max(filled) == 2 and _has_numbers(top[first]) and not is_heading:
        return _Layout(["gene_id", "count"], start + first)  # HTSeq writes no header
    above = [first]
    for i in wide[1:]:
        if _has_numbers(top[i]):
            break
        above.append(i)
    if corner == "hybridizationref" and len(above) == 2:
        return _Layout(top[first], start + above[1] + 1, top[above[1]], "rows")
    header = max(reversed(above), key=lambda i: len(set(top[i])))
    return _Layout(top[header], start + above[-1] + 1)


def _aligned(header: list[str], top: list[list[str]]) -> list[str]:
    """The header without trailing blanks, and with the corner cell that R leaves out."""
    header = [header[0].lstrip("# "), *header[1:]]
    if all(len(row) == len(header) + 1 for row in top) and any(row[-1] for row in top):
        return ["", *header]
    while len(header) > 1 and not header[-1]:
        header.pop()
    return header


def _text_columns(top: list[list[str]], width: int) -> list[int]:
    """Columns of words. One word among numbers is a mistake, refused when the values are read."""

    def is_textual(i: int) -> bool:
        cells = [row[i] for row in top if i < len(row) and row[i]]
        return any(map(is_text, cells[:2])) and sum(map(is_text, cells)) > len(cells) / 2

    return [i for i in range(width) if is_textual(i)]


def _choose_quantity(
    table: Table,
    layout: _Layout,
    header: list[str],
    columns: list[int],
    quantity: str | None,
    notes: list[str],
) -> tuple[list[int], list[str], str | None]:
    """The columns to read, the samples or genes that they stand for, and where the genes are."""
    if not columns:
        raise InputError(
            f"{table.path} has no columns of numbers under the header {examples(header)}. Is it "
            "the expression matrix?"
        )
    one_sample = any(words.plain(header[i]) in _ONE_SAMPLE for i in columns) and len(columns) < 10
    if layout.quantities is None and not one_sample:
        return columns, [header[i] for i in columns], layout.genes_in
    kinds = dict(enumerate(layout.quantities or header))
    offered = {words.plain(kinds.get(i, "")): kinds.get(i, "") for i in columns}
    wanted = [words.plain(quantity)] if quantity else offered if len(offered) == 1 else _COUNTS
    chosen = next((name for name in wanted if name in offered), None)
    if chosen is None:
        raise InputError(
            f"{table.path} gives several quantities for a sample. Choose one with `values`. "
            + suggest(quantity or "", offered.values())
        )
    if len(offered) > 1:
        notes.append(f"Read the values {quoted(offered[chosen])}; `values` chooses others.")
    columns = [i for i in columns if words.plain(kinds.get(i, "")) == chosen]
    if one_sample:
        return columns[:1], [table.path.name.split(".")[0]], "rows"
    return columns, [header[i] for i in columns], "rows"


def _data_rows(
    table: Table, layout: _Layout, header: list[str], label: int, notes: list[str]
) -> np.ndarray:
    """Which rows hold values. A row of another length than the header is refused."""
    lengths = pc.list_value_length(table.rows).to_numpy()
    firsts = [clean(cell) for cell in pc.list_element(table.rows, 0).to_pylist()]
    kept = np.arange(len(lengths)) >= layout.body
    kept &= np.array([not _is_comment([first]) for first in firsts])
    remarks = kept & (lengths == 1) & np.array([" " in first for first in firsts])
    note_dropped(notes, np.array(firsts, dtype=object)[remarks], "line", "of text")
    kept &= ~remarks
    for i in np.flatnonzero(kept & (lengths != len(header))):
        if lengths[i] < len(header) or any(map(clean, table.rows[i].as_py()[len(header) :])):
            raise InputError(
                f"{table.path}, line {table.lines[i]}, has {lengths[i]} cells but the header has "
                f"{len(header)}. Is the file cut short, or is a separator missing or extra?"
            )
    if layout.declared_rows not in (None, kept.sum()):
        raise InputError(
            f"{table.path} declares {layout.declared_rows} rows on line 2 but has {kept.sum()}. "
            "Download it again, or correct that number."
        )
    rows = np.flatnonzero(kept)
    labels = _column(table, kept, label)
    summaries = {
        i: name or firsts[i]
        for i, name in zip(rows, labels, strict=True)
        if _SUMMARY_ROW.fullmatch(firsts[i]) or name.lower().rstrip(":") in words.TOTALS
    }
    note_dropped(notes, summaries.values(), "row", "of totals")
    kept[list(summaries)] = False
    return kept


def _cells(table: Table, kept: np.ndarray, columns: Sequence[int]) -> Iterator[pa.Array]:
    """The cells of the kept rows and the given columns, row after row, a block at a time."""
    start = 0
    for block in table.rows.chunks:
        offsets = block.offsets.to_numpy()[:-1][kept[start : start + len(block)]]
        start += len(block)
        if len(offsets):
            yield block.values.take(np.add.outer(offsets, columns).ravel())


def _column(table: Table, kept: np.ndarray, column: int) -> list[str]:
    return [clean(cell) for block in _cells(table, kept, [column]) for cell in block.to_pylist()]


def _read_values(table: Table, selection: _Selection) -> np.ndarray:
    header, kept, columns = selection.header, selection.kept, selection.columns
    lines = table.lines[kept]
    values = np.empty(len(lines) * len(columns))
    done = 0

    def place(position: int) -> str:
        row, column = divmod(done + position, len(columns))
        return f"{table.path}, line {lines[row]}, column {quoted(header[columns[column]])}"

    for cells in _cells(table, kept, columns):
        values[done : done + len(cells)] = table.numbers.read(cells, place)
        done += len(cells)
    return values.reshape(len(lines), len(columns))
