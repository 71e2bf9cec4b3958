"""Columns as a file holds them, and their conversion to numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...base.errors import InputError, brief
from ..text_files import cells, numbers

FILE_BYTES = 2**29
"""The largest data or trace file, packed or unpacked."""

CELLS = 10**8
"""The most rows × columns of a table."""

FEATURES = 10**7
"""The largest feature number of a LIBSVM file."""

_FILL = "fill it in, or delete the row"


def check_size(rows: int, columns: int) -> None:
    if not rows or not columns:
        raise InputError("it has no row of numbers; check the path, and what separates the cells.")
    if rows * columns > CELLS:
        raise InputError(
            f"its {rows:,} × {columns:,} cells are past the limit of {CELLS:,}; use a sample of "
            "the rows."
        )


@dataclass(frozen=True)
class Table:
    heads: list[str] | None
    columns: list[Any]
    """Arrow chunked arrays, of text or of any stored type."""
    lines: Sequence[int]
    """What to call each row in a message."""
    mark: str = ","
    index: tuple[int, ...] = ()
    """The columns that the file itself declares to be an index."""

    def name(self, column: int) -> str:
        head = self.heads[column] if self.heads else ""
        return f"column {column + 1}" + (f" ({brief(head)})" if head else "")

    def place(self, row: int, column: int) -> str:
        return f"row {self.lines[row]}, {self.name(column)}"

    def texts(self, column: int) -> Any:
        try:
            return numbers.trimmed(pc.cast(self.columns[column], pa.string()))
        except pa.ArrowException:
            raise InputError(
                f"{self.place(0, column)} holds {self.columns[column].type}; give each number a "
                "column of its own."
            ) from None

    def numbers(self, chosen: list[int], fix: str = _FILL, infinite: bool = False) -> np.ndarray:
        """Return rows × chosen columns. Text is read together, as it shares one decimal mark."""
        rows = len(self.lines)
        found = np.empty((len(chosen), rows))
        written, chunks = [], []
        for at, j in enumerate(chosen):
            column = self.columns[j]
            if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
                found[at] = column.to_numpy()
                if (~np.isnan(found[at]) if infinite else np.isfinite(found[at])).all():
                    continue
            written.append(at)
            chunks += (column if column.type == pa.string() else self.texts(j)).chunks

        def place(at: int) -> str:
            return self.place(at % rows, chosen[written[at // rows]])

        read = numbers.read(pa.chunked_array(chunks, pa.string()), self.mark, place, fix, infinite)
        found[written] = read.reshape(len(written), rows)
        del read
        return np.ascontiguousarray(found.T)

    def target(self, column: int) -> tuple[np.ndarray, tuple[str, str] | None]:
        """Return numbers as they are, and two words as 0 and 1 in sorted order."""
        texts = self.texts(column)
        words = pc.unique(texts)[:1000].to_pylist()
        if all(word.lower() in cells.TRUTHS for word in words):
            return self.numbers([column])[:, 0], ("false", "true")
        if any(map(cells.is_number, words)):
            return self.numbers([column])[:, 0], None

        def place(word: str) -> str:
            return self.place(numbers.first(pc.equal(texts, word)), column)

        for word in words if set(words) != {"+", "-"} else ():
            if cells.is_missing(word):
                raise InputError(f"{place(word)} has no target; {_FILL}.")
        if len(words) != 2:
            rarest = min(pc.value_counts(texts)[:1000].to_pylist(), key=lambda c: c["counts"])
            raise InputError(
                f"{place(rarest['values'])} is {brief(rarest['values'])}, and the target holds "
                f"{', '.join(map(brief, words[:5]))}{' …' * (len(words) > 5)}. It needs numbers, "
                "or words for exactly two classes; correct it, or name another `target`."
            )
        low, high = sorted(words)
        return pc.equal(texts, high).to_numpy().astype(float), (low, high)
