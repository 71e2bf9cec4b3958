"""Text with a cell for each entry, or a row of bits on each line."""

import re
from collections import Counter

import numpy as np

from ...base.errors import InputError
from ..text_files import cells
from ..text_files.cells import Row
from . import entries, labels
from .options import Options, either


def read(rows: list[Row], mark: str, options: Options) -> np.ndarray:
    size, rows = _size_line(rows, options)
    rows, skip = labels.strip(rows, options)
    rows = _spread_bits(rows, skip, options)
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        if len(row.cells) != width:
            fault = "is empty or missing" if len(row.cells) < width else "is one too many"
            raise InputError(
                f"{_place(row, min(len(row.cells), width))} {fault}: the row has {len(row.cells)} "
                f"cells and others have {width}. Make the rows equally long, with 0 for no task."
            )
    n = width - skip
    flat = [cell for row in rows for cell in row.cells[skip:]]
    found = entries.read(
        flat, mark, lambda at: _place(rows[at // n], skip + at % n), "write 0 for no task"
    )
    if size and sorted(map(int, size.cells[:2])) not in (sorted((len(rows), n)), [len(rows)]):
        raise InputError(
            f"row {size.line} ({' '.join(size.cells)}) is too short for a row of the matrix, and "
            f"is not its size, {len(rows)} × {n}. Correct one or the other."
        )
    return found.reshape(len(rows), n)


def _place(row: Row, column: int) -> str:
    return f"row {row.line}, column {column + 1}"


def _size_line(rows: list[Row], options: Options) -> tuple[Row | None, list[Row]]:
    """Take out a line such as `k n` or `k n s` from above the matrix."""
    at = next((i for i, row in enumerate(rows) if not any(map(cells.is_label, row.cells))), 0)
    line, rest = [cell for cell in rows[at].cells if cell], rows[at + 1 :]
    if not rest or len(line) > 3 or not all(re.fullmatch(r"[1-9][0-9]{0,8}", c) for c in line):
        return None, rows
    last = [cell for cell in rest[-1].cells if cell]
    bits = len(last) == 1 and _is_bits(last[0]) and len(last[0]) > 1
    width = len(last[0]) if bits else len(last)
    declared = sorted(map(int, line[:2]))
    fits = declared in (sorted((len(rest), width)), [len(rest)])
    if bits and _is_bits(line[0]) and len(line) == 1 and len(line[0]) == width:
        return None, rows
    if len(line) != width or bits:
        # A wrong size is reported as one, unless the line may as well be a row cut short.
        sized = fits or (len(line) == 2 and declared[0] > 2 and (bits or width > 3))
        if not sized:
            return None, rows
    elif not fits or options.header is not None or len(rest) < 3:
        return None, rows
    elif not all(cell in ("0", "1", "") for row in rest for cell in row.cells):
        raise InputError(f"row {rows[at].line} may give the matrix's size. {either('header')}")
    return rows[at]._replace(cells=line), rest


def _is_bits(cell: str) -> bool:
    return bool(cell) and not cell.strip("01")


def _spread_bits(rows: list[Row], skip: int, options: Options) -> list[Row]:
    """Give each bit of `1000101` a cell."""
    if not all(_is_bits(cell) for row in rows for cell in row.cells[skip:]):
        return rows
    if all(len(row.cells) == skip + 1 for row in rows):
        return [row._replace(cells=[*row.cells[:skip], *row.cells[skip]]) for row in rows]
    for row in rows if options.layout is None else ():
        for j, cell in enumerate(row.cells[skip:], skip):
            if cell[0] == "0" and "1" in cell[:-1]:
                raise InputError(
                    f"{_place(row, j)} ({cell}) looks like a group of bits. Join each row's groups "
                    "into one, or give `layout: dense` (--layout dense) if they are numbers."
                )
    return rows
