"""From text, Parquet or .npy to a `Table`. The top of a text is read here, and Arrow splits it."""

import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ...base import limits
from ...base.console import counted
from ...base.errors import InputError
from . import cells, files, heading
from .files import Warn
from .heading import Shape
from .rows import Row, Rows, split
from .table import Table

Known = Callable[[str], int]

_PLAIN = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]*)?([eE][+-]?[0-9]+)?")
_TOP = 100
"""The rows within which titles and the header must end."""
_THREADS, _THREAD_BYTES = 4, 2**22


def read(
    content: bytes,
    header: bool | None,
    known: Known,
    note: Warn,
    meaning: cells.Meaning = cells.meaning,
) -> Table:
    """`known` gives 2 for a head that a key names, and 1 for a usual one. Both mark the header."""
    if not content.startswith(b"PAR1") and not files.is_binary(content):
        return _text(Rows(files.utf8(content)), header, known, note, meaning)
    if not content.startswith((b"PAR1", files.NPY)):
        raise InputError(
            "it is damaged, or in a format that is not read, such as a workbook or a pickle. "
            "Save it as CSV or Parquet."
        )
    if header is not None:
        note("`header` applies to text alone, and is ignored.")
    table = _parquet(content) if content.startswith(b"PAR1") else _array(files.npy(content))
    return replace(table, meaning=meaning)


def check_size(rows: int, columns: int) -> None:
    if not rows or not columns:
        raise InputError("it has no row of numbers; check the path, and what separates the cells.")
    if rows * columns > limits.TABLE_CELLS:
        raise InputError(
            f"its {rows:,} × {columns:,} cells are past the limit of {limits.TABLE_CELLS:,}; use "
            "a sample of the rows."
        )


def _parquet(content: bytes) -> Table:
    import pyarrow.parquet as pq

    with files.reading("Parquet"):
        file = pq.ParquetFile(pa.BufferReader(content))
        values = sum(
            group.column(j).num_values
            for group in map(file.metadata.row_group, range(file.num_row_groups))
            for j in range(group.num_columns)
        )
        check_size(file.metadata.num_rows, values // max(file.metadata.num_rows, 1))
        table = file.read(use_threads=False)
        declared = (table.schema.pandas_metadata or {}).get("index_columns", ())
    heads = table.column_names
    index = tuple(j for j, head in enumerate(heads) if head in declared)
    return Table(heads, table.columns, np.arange(len(table)) + 1, index=index)


def _array(array: np.ndarray) -> Table:
    if array.ndim != 2 or array.dtype.kind not in "biufm":
        raise InputError(
            f"it holds {array.dtype} in shape {array.shape}; it needs rows and columns of numbers."
        )
    check_size(*array.shape)
    array = array / np.timedelta64(1, "s") if array.dtype.kind == "m" else array
    columns = [pa.chunked_array([column.astype(float)]) for column in array.T]
    return Table(None, columns, np.arange(len(array)) + 1)


def _text(rows: Rows, header: bool | None, known: Known, note: Warn, meaning: Any) -> Table:
    _restore_comments(rows, meaning, note)
    check_size(len(rows), 1)
    top = [rows[i] for i in range(len(rows))[:_TOP]]
    last = [rows[i] for i in heading.last_rows(len(rows))]
    shape = replace(Shape.of(last, meaning), sample=top[1:] + last)
    count = shape.titles(top)
    above = [row for row in top[:count] if _is_wide(row, shape.width, rows.mark)]
    if header is False:
        count, above = top.index(above[0]) if above else count, []
    elif count < len(top) and (
        _is_named(top[count], shape, known, bool(above))
        or (not above and (header or _is_header(top[count:], last, shape, note)))
    ):
        count, above = count + 1, [*above, top[count]]
    chosen = max(above, key=lambda row: _fitness(row, known, rows.mark), default=None)
    for row in top[:count]:
        if row is not chosen and (row in above or (chosen and row.line > chosen.line)):
            note(f"row {row.line} holds words, such as units, and is left out.")
    rows.at = rows.at[count:]
    check_size(len(rows), shape.width)
    if header is not False and not chosen and (at := rows.at[0] - 1) in rows.lines.comments:
        comment = split(at + 1, rows.lines[at].strip()[1:], rows.mark)  # as NumPy writes heads
        chosen = comment if len(comment.cells) == shape.width else None
    _mention_empty_rows(rows, chosen.line if chosen else rows.at[0], note)
    heads = _heads(chosen, shape.width, top[count:], rows.mark) if chosen else None
    width = max(shape.width, len(heads or ()))
    columns = (
        (len(rows) > _TOP and _by_arrow(rows, _types(top[count:][:50] + last, width)))
        or _by_arrow(rows, [pa.string()] * width)
        or _by_row(rows, width, heads)
    )
    return Table(heads, columns, rows.at + 1, rows.mark, meaning=meaning)


def _fitness(row: Row, known: Known, mark: str) -> tuple[int, ...]:
    """Rank the rows that may be the header: by known heads, distinct heads, and nearness."""
    # Where spaces part the cells, a title's words may be usual heads by chance.
    scores = [score for score in map(known, row.cells) if score > (mark == " ")]
    return sum(scores), len(set(row.cells)) == len(row.cells), row.line


def _mention_empty_rows(rows: Rows, start: int, note: Warn) -> None:
    empty = [at + 1 for at in rows.lines.empty if {rows.mark, '"'} & set(rows.lines[at])]
    if empty := [line for line in empty if line > start]:
        more = f", like {len(empty) - 1:,} more" * (len(empty) > 1)
        note(f"row {empty[0]} has only empty cells and is left out{more}; write NaN to keep it.")


def _restore_comments(rows: Rows, meaning: cells.Meaning, note: Warn) -> None:
    """Take back the rows that start with # or % because their first cell is text that does."""
    marked = [row for row in map(rows.line, rows.lines.comments) if row.slots > 1]
    marked = [row for row in marked if row.cells[0][1:2].strip() and rows.mark != " "]
    last = [rows[i] for i in heading.last_rows(len(rows))] if len(rows) > 1 else marked[-20:]
    if marked and last:
        shape = Shape.of(last, meaning)
        marked = [row for row in marked if len(row.cells) <= shape.width <= row.slots]
        marked = [row for row in marked if set(shape.words(row)).isdisjoint(shape.numeric - {0})]
        named = 0 not in shape.numeric and bool(shape.numeric)
        if named:
            rows.at = np.union1d(rows.at, np.array([row.line - 1 for row in marked], dtype=int))
        if marked and (named or any(map(cells.is_number, marked[0].cells))):
            fate = "data; put a space after the sign for a comment" if named else "a comment"
            note(f"row {marked[0].line} starts with {marked[0].cells[0][0]} and is read as {fate}.")


def _is_wide(row: Row, width: int, mark: str) -> bool:
    """Whether a row of words has about a cell for each column, as a title has not."""
    return max(width - 1, min(width, 2)) <= len(row.cells) <= (width if mark == " " else row.slots)


def _is_named(row: Row, shape: Shape, known: Known, headed: bool) -> bool:
    """Whether a row has a head that the caller looks for, and is no data."""
    numbers = [cell for cell in row.cells if cells.is_number(cell)]
    sought = any(known(row.cells[j]) > headed for j in shape.words(row))
    return sought and not shape.recurring(row) and len(set(numbers)) == len(numbers)


def _is_header(rows: list[Row], last: list[Row], shape: Shape, note: Warn) -> bool:
    """Whether the first row holds heads, though its cells are of the same kinds as those below."""
    first, below = rows[0], [row for row in last if row.line > rows[0].line]
    numbers = [cell for cell in first.cells if cells.is_number(cell)]
    labels = np.array(list(map(cells.value, numbers)))
    if not below or len(set(labels)) < len(labels):
        return False
    corner = next(filter(None, first.cells), "")
    marked = heading.is_marked(rows) and (cells.is_number(corner) or shape.meaning(corner) is None)
    if marked and heading.counts(labels) and len(labels) > 2:
        return True
    taken, doubt = marked, not shape.numeric
    if not shape.numeric:
        taken = taken or (bool(shape.words(first)) and not shape.recurring(first))
    elif numbers and all(map(str.isdigit, numbers)):
        ids, doubt = _are_ids(first, below, shape)
        taken = taken or ids
    if taken or doubt:
        kind, other = ("a header", "false") if taken else ("data", "true")
        shown = ", ".join(first.cells[:3]) + " …" * (len(first.cells) > 3)
        note(
            f"row {first.line} ({shown}) is taken as {kind}; if it is not, give `header: {other}`."
        )
    return bool(taken)


def _are_ids(first: Row, below: list[Row], shape: Shape) -> tuple[bool, bool]:
    """Whether a row's whole numbers are heads, such as years or workers' ids: surely, and maybe."""
    where = [j for j, cell in enumerate(first.cells) if cells.is_number(cell)]
    table = heading.values([first, *below], 0, len(first.cells))[:, where]
    labels, rest, size = table[0], table[1:], len(where)
    written = [row.cells[j] for row in below for j in where if j < len(row.cells)]
    numbers = [cell for cell in written if not np.isnan(shape.meaning(cell) or 0)]
    fractions = 2 * sum(not cell.isdigit() for cell in numbers) >= max(len(numbers), 1)
    run = (np.diff(labels) == 1).all() and not (np.sort(rest) == labels).all(axis=1).any()
    far = np.median(labels) / 10 > np.abs(rest[np.isfinite(rest)]).max(initial=0) > 0
    small = 1 <= labels[0] < 100  # which may count up by chance, so it takes more of them
    if not shape.numeric.isdisjoint(shape.words(first)):
        least = 2 if labels[0] else 1
    elif fractions:
        least = 3 if labels[0] else 2
    else:
        least = 8 if small else 4
    surely = (run and size >= least) or (fractions and far and size > 2)
    odd = run or far or heading.unlikeness(labels, rest)
    return bool(surely), bool(odd and size > (1 if fractions else 2))


def _heads(row: Row, width: int, below: list[Row], mark: str) -> list[str] | None:
    heads, side = row.cells, ["".join(other.cells[:1]) for other in below]
    if len(heads) >= width or row.slots >= width:
        return heads + [""] * (width - len(heads))
    if len(heads) == width - 1 and len(set(side)) == len(side) and heading.is_index(side):
        return ["", *heads]  # R writes no head over its row names
    if mark == " ":
        return None
    raise InputError(
        f"its header has {len(heads)} cells and its rows have {width}; give every column a head."
    )


def _types(sample: list[Row], width: int) -> list[Any]:
    """Return the columns' likely types. Arrow reads numbers twice as fast if it is told."""
    types = []
    for j in range(width):
        found = [cell for row in sample for cell in row.cells[j : j + 1] if cell not in cells.GAPS]
        if not found or not all(map(_PLAIN.fullmatch, found)):
            types.append(pa.string())
        else:
            types.append(pa.int64() if all(map(str.isdigit, found)) else pa.float64())
    return types


def _by_arrow(rows: Rows, types: list[Any]) -> list[Any] | None:
    """Split rows that all have the same number of cells and fit the types, or return None."""
    content, width = rows.lines.content, len(types)
    named = {str(j): t for j, t in enumerate(types + [pa.string()] * (rows[0].slots - width))}
    block = min(2**18 + 100 * len(content) // len(rows), 2**30)  # small ones stay in the cache
    options = (
        csv.ReadOptions(column_names=list(named), use_threads=False, block_size=block),
        csv.ParseOptions(delimiter=rows.mark, newlines_in_values=b'"' in content),
        csv.ConvertOptions(check_utf8=False, column_types=named, null_values=cells.GAPS),
    )

    def parsed(lines: np.ndarray) -> Any:
        text = rows.text(lines)
        if rows.mark == " ":
            text = b"\n".join([b" ".join(line.split()) for line in bytes(text).split(b"\n")])
        return csv.read_csv(pa.BufferReader(text), *options)

    # Arrow's own pool starts a thread for every core, which a `ulimit` may not allow.
    threads = min(_THREADS, pa.cpu_count(), len(rows), 1 + len(content) // _THREAD_BYTES)
    try:
        with ThreadPoolExecutor(threads) as pool:
            table = pa.concat_tables(pool.map(parsed, np.array_split(rows.at, threads)))
    except pa.ArrowInvalid:
        return None
    margins = all(column.unique().to_pylist() == [""] for column in table.columns[width:])
    return table.columns[:width] if len(table) == len(rows) and margins else None


def _by_row(rows: Rows, width: int, heads: list[str] | None) -> list[Any]:
    """Split rows one by one, to pass over stray separators at their ends or to find a fault."""
    found = list(rows)
    if not heads:  # the last column may have had only gaps in the last rows
        slots = min(row.slots for row in found)
        width = max(width, *(len(row.cells) for row in found if len(row.cells) <= slots))
    place = Table(heads, [], rows.at + 1).place
    for at, row in enumerate(found):
        if rows.lines[row.line - 1].count('"') % 2:
            raise InputError(f"row {row.line} has a quote that is not closed; correct it.")
        if not len(row.cells) <= width <= row.slots:
            short = row.slots < width
            where = place(at, row.slots) if short else f"row {row.line}, column {width + 1}"
            raise InputError(
                f"{where} is {'missing' if short else 'one too many'}: the row has "
                f"{counted(row.slots, 'cell')} and the table has {width}. Correct or delete it."
            )
        row.cells.extend([""] * (width - len(row.cells)))
    columns = zip(*(row.cells for row in found), strict=True)
    return [pa.chunked_array([column], pa.string()) for column in columns]
