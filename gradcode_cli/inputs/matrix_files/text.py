"""CSV, TSV and space-separated text, as NumPy, pandas and spreadsheets save it."""

import re
from collections import Counter

import numpy as np

from ...base.errors import InputError
from ..text_files import cells, numbers
from ..text_files.cells import Row
from . import labels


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
    n = width - skip
    flat = [cell for row in rows for cell in row.cells[skip:]]
    found = numbers.read(
        flat, separator, lambda at: _place(rows[at // n], skip + at % n), "write 0 for no task"
    )
    return found.reshape(len(rows), n)


def _place(row: Row, column: int) -> str:
    return f"row {row.line}, column {column + 1}"
