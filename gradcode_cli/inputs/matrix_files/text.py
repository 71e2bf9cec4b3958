"""CSV, TSV and space-separated text, as NumPy, pandas and spreadsheets save it."""

import math
import re
from collections import Counter

import numpy as np

from ...base.errors import InputError, brief
from . import cells, labels
from .cells import Row


def read(text: str, header: bool | None, index: bool | None) -> np.ndarray:
    if re.search(r"^# type: (?!(bool )?matrix)|^# name: (?s:.*)^# name: ", text, re.MULTILINE):
        raise InputError("Octave's own text format is not read; use save -v7 G.mat G.")
    rows, separator = cells.split(text)
    if not rows:
        raise InputError("the file is empty; it needs a row of numbers for each task or worker.")
    rows, skip = labels.strip(rows, header, index)
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        if len(row.cells) != width:
            fault = "is empty or missing" if len(row.cells) < width else "is one too many"
            raise InputError(
                f"{_place(row, min(len(row.cells), width))} {fault}: the row has {len(row.cells)} "
                f"cells and others have {width}. Make the rows equally long, with 0 for no task."
            )
    # A matrix has few distinct cells, so each is read once.
    distinct = {cell for row in rows for cell in row.cells[skip:]}
    numbers = {cell: _number(cell) for cell in distinct}
    _refuse(
        rows, skip, {c: _fault(c) for c, number in numbers.items() if not math.isfinite(number)}
    )
    _refuse(rows, skip, _unclear_commas(distinct, separator))
    return np.array([[numbers[cell] for cell in row.cells[skip:]] for row in rows])


def _place(row: Row, column: int) -> str:
    return f"row {row.line}, column {column + 1}"


def _number(cell: str) -> float:
    return float(cells.plain(cell).replace(",", ".")) if cells.is_number(cell) else math.nan


def _fault(cell: str) -> str:
    if not cell:
        return "is empty (NaN); write 0 for no task."
    kind = "is NaN or infinite" if cells.is_missing(cell) or cells.is_number(cell) else "is text"
    return f"{kind}: {brief(cell)}. Put a finite number there."


def _unclear_commas(distinct: set[str], separator: str) -> dict[str, str]:
    """Find the cells whose comma may mark thousands rather than decimals."""
    commas = {cell for cell in distinct if "," in cell}
    if any("." in cell for cell in distinct):
        why = "has a comma, while other cells have a decimal point; use one mark throughout."
    elif separator != ";" and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", c) for c in commas):
        why = "may have a decimal comma or a thousands mark; write it with a point, or neither."
    else:
        return {}
    return {cell: f"({cell}) {why}" for cell in commas}


def _refuse(rows: list[Row], skip: int, faults: dict[str, str]) -> None:
    for row in rows if faults else ():
        for column, cell in enumerate(row.cells[skip:], skip):
            if cell in faults:
                raise InputError(f"{_place(row, column)} {faults[cell]}")
