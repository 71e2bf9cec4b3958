"""A table with heads, and what its columns hold: numbers, gaps and words."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...base.errors import InputError, brief, unknown
from . import cells

_BLOCK = 2**16
"""Cells that are transposed together, which keeps the work in the cache."""

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_IDENTIFIER = re.compile(
    r"(?i:(.*[ _.-])?(id|idx|index)|#|no\.?|nr\.?|name|row ?_?(names?|number)?|sample)|.*[a-z]I[dD]"
)
_DATE = re.compile(
    r"^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d{8}T\d+"
    r"|\d\d?[- ][A-Z][a-z]{2,8}[- ]\d{2,4}|[A-Z][a-z]{2,8} \d\d?,? \d{4})($|[ TZ,_])"
)
_FORMATTED = r"^[+-]?[$€£]? ?\d+([,. ']\d{3})*([.,]\d+)? ?[%€]?$"


class Column(NamedTuple):
    values: np.ndarray
    """NaN for a gap or a word."""
    words: np.ndarray = np.empty(0, dtype=int)
    """The rows that hold a word."""
    commas: Any = ()
    """The distinct numbers that are written with a comma."""
    spelled: bool = False
    """Whether it holds numbers in another form, such as durations."""


@dataclass(frozen=True)
class Table:
    heads: list[str] | None
    columns: list[Any]
    """Arrow chunked arrays, of text or of any stored type."""
    lines: np.ndarray
    """What to call each row in a message."""
    mark: str = ""
    """What separates the cells, if the file is text."""
    index: tuple[int, ...] = ()
    """The columns that the file itself declares to be an index."""
    meaning: cells.Meaning = cells.meaning
    _typed: dict[int, Column] = field(default_factory=dict, init=False)
    _coded: dict[int, tuple[np.ndarray, Any]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    def head(self, j: int) -> str:
        return self.heads[j] if self.heads else ""

    def name(self, j: int) -> str:
        return f"column {j + 1}" + (f" ({brief(self.head(j))})" if self.head(j) else "")

    def names(self, chosen: Sequence[int]) -> str:
        """Name several columns in few words."""
        some = [brief(self.head(j)) if self.head(j) else f"column {j + 1}" for j in chosen[:5]]
        return ", ".join(some) + (f" and {len(chosen) - 5:,} more" if len(chosen) > 5 else "")

    def place(self, row: int, j: int) -> str:
        return f"row {self.lines[row]}, {self.name(j)}"

    def find(self, name: str, key: str) -> int:
        """Return the column that `key` names by its head, or by its number from 1."""
        heads, width = self.heads or [], len(self.columns)
        for spelled in (str, folded):
            matches = [j for j, head in enumerate(heads) if spelled(head) == spelled(name)]
            if len(matches) > 1:
                both = " and ".join(map(self.name, matches[:2]))
                raise InputError(f"{both} could both be the {key} column; rename one.")
            if matches:
                return matches[0]
        if re.fullmatch(r"-?[0-9]{1,9}", name):
            if not 1 <= abs(int(name)) <= width:
                raise InputError(f"it has no column {name}; give `{key}` from 1 to {width}.")
            return int(name) - 1 if int(name) > 0 else width + int(name)
        if not heads:
            raise InputError(
                f"it has no header, so no column is called {name!r}; give `{key}` as a number from "
                f"1 to {width}, or `header: true` if the first row holds heads."
            )
        raise unknown(f"{key} column", name, [head for head in heads if head][:200])

    def without(self, drop: Sequence[str]) -> list[int]:
        """Return the columns that `drop` leaves, apart from a spreadsheet's empty margins."""
        dropped = {self.find(name, "drop") for name in drop}
        kept = [j for j in range(len(self.columns)) if self.head(j) or not self.is_empty(j)]
        # Without a header, an empty column between others may be one whose values were lost.
        kept = kept if self.heads or not kept else list(range(kept[0], kept[-1] + 1))
        return [j for j in kept if j not in dropped]

    def take(self, rows: np.ndarray) -> "Table":
        columns = [column.filter(pa.array(rows)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def top(self, rows: int) -> "Table":
        return replace(
            self, columns=[each[:rows] for each in self.columns], lines=self.lines[:rows]
        )

    def texts(self, j: int, rows: slice = slice(None)) -> Any:
        return _trimmed(self._written(j, rows))

    def _written(self, j: int, rows: slice = slice(None)) -> Any:
        try:
            return self.columns[j][rows].cast(pa.string())
        except pa.ArrowException:
            raise InputError(
                f"{self.place(0, j)} holds {self.columns[j].type}; give each number a column of "
                "its own, or name this one in `drop`."
            ) from None

    def _distinct(self, j: int) -> tuple[np.ndarray, Any]:
        """Return each row's position in a list of texts, so that each text is looked at once."""
        if j not in self._coded:
            codes, kinds = _encoded(self._written(j))
            self._coded[j] = codes, _trimmed(kinds)
        return self._coded[j]

    def cell(self, row: int, j: int) -> str:
        return self.texts(j, slice(row, row + 1))[0].as_py()

    def typed(self, j: int) -> Column:
        if j not in self._typed:
            self._typed[j] = self._read(j)
        return self._typed[j]

    def _read(self, j: int) -> Column:
        column = self.columns[j]
        if pa.types.is_duration(column.type):
            ticks = column.cast(pa.int64()).to_numpy()
            return Column(ticks / _PER_SECOND[column.type.unit], spelled=True)
        if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
            return Column(column.to_numpy().astype(float, copy=False))
        for form in (lambda texts: texts, _without_gaps) if column.type == pa.string() else ():
            with suppress(pa.ArrowInvalid):
                form(column[:1000]).cast(pa.float64())  # a failure is slow to find in a long column
                return Column(form(column).cast(pa.float64()).to_numpy())
        codes, kinds = self._distinct(j)
        sound = pc.match_substring_regex(kinds, f"^{cells.NUMBER}$")
        numbers, plain = kinds.filter(sound), sound.to_numpy(zero_copy_only=False)
        others = [self.meaning(cell) for cell in kinds.filter(pc.invert(sound)).to_pylist()]
        values, worded = np.empty(len(kinds)), np.zeros(len(kinds), dtype=bool)
        values[plain] = pc.replace_substring(numbers, ",", ".").cast(pa.float64()).to_numpy()
        values[~plain], worded[~plain] = np.array(others, float), [x is None for x in others]
        commas = numbers.filter(pc.match_substring(numbers, ","))
        spelled = not len(numbers) and bool(np.isfinite(values).any())
        return Column(values.take(codes), np.flatnonzero(worded.take(codes)), commas, spelled)

    def numbers(self, chosen: Sequence[int], fix: str, infinite: bool = False) -> np.ndarray:
        """Return rows × chosen columns, with NaN for a gap. `fix` says what to do about a word."""
        for j in chosen:
            line, words, *_ = self.typed(j)
            for row in [*words[:1], *(() if infinite else np.flatnonzero(np.isinf(line))[:1])]:
                raise InputError(f"{self.place(row, j)} {cells.fault(self.cell(row, j), fix)}")
        if marked := [j for j in chosen if len(self.typed(j).commas)]:
            commas = (cell.as_py() for j in marked for cell in self.typed(j).commas)
            written = [j for j in chosen if self.mark or self.columns[j].type == pa.string()]
            points = any(self._first(j, r"\.\d") >= 0 for j in written)
            if why := cells.comma_fault(commas, points, self.mark):
                row = self._first(marked[0], ",")
                cell = self.cell(row, marked[0])
                raise InputError(f"{self.place(row, marked[0])} ({cell}) {why}")
        found, step = np.empty((len(self), len(chosen))), 64 + _BLOCK // (len(chosen) + 1)
        for at in range(0, len(self) if chosen else 0, step):
            found[at : at + step].T[:] = [self.typed(j).values[at : at + step] for j in chosen]
        return found

    def levels(self, j: int, text: bool = False) -> tuple[np.ndarray, Any]:
        """Return each row's position among the distinct texts or numbers, and those, sorted.

        A column with any word is text. A gap is "" among texts, and NaN among numbers.
        """
        if text or len(self.typed(j).words):
            codes, kinds = self._distinct(j)
            kinds = pc.fill_null(_without_gaps(kinds), "")
            texts, order = np.unique(kinds.to_numpy(zero_copy_only=False), return_inverse=True)
            return order.take(codes), texts
        values = self.typed(j).values
        if pa.types.is_integer(self.columns[j].type) and 0 <= values.min() <= values.max() < 1e6:
            codes = values.astype(np.intp)
            used = np.bincount(codes) > 0
            return codes if used.all() else (used.cumsum() - 1)[codes], np.flatnonzero(used) + 0.0
        codes, kinds = _encoded(pa.chunked_array([values]))
        numbers, order = np.unique(kinds.to_numpy(), return_inverse=True)
        return order[codes], numbers

    def _first(self, j: int, pattern: str) -> int:
        return pc.index(pc.match_substring_regex(self.texts(j), pattern), True).as_py()

    def is_empty(self, j: int) -> bool:
        return not self.cell(0, j) and self._first(j, ".") < 0

    def is_text(self, j: int) -> bool:
        """Whether a column holds text, and not numbers with a stray word among them."""
        if not len(rows := self.typed(j).words):
            return False
        codes, texts = self._distinct(j)
        words = pc.unique(texts.filter(pa.array(np.bincount(codes[rows], None, len(texts)) > 0)))
        stray = len(words) - pc.sum(pc.match_substring_regex(words, _FORMATTED)).as_py()
        values = self.typed(j).values
        kinds = len(words) + len(np.unique(values[~np.isnan(values)]))
        common = (stray > 2 and 5 * stray >= kinds) or (len(rows) >= 10 and 10 * stray >= kinds)
        return 2 * stray > kinds or common

    def is_dates(self, j: int) -> bool:
        words = [self.cell(row, j) for row in self.typed(j).words[:20]]
        return bool(words) and all(map(_DATE.match, words))

    @np.errstate(invalid="ignore")
    def counts(self, j: int) -> bool:
        """Whether a column holds a run of whole numbers, once each and in any order."""
        values = self.typed(j).values
        if not np.abs(values[:8]).max() < 2**53 or (values[:8] % 1).any():
            return False
        run = np.isfinite(values).all() and np.ptp(values) == len(values) - 1
        return bool(run and (np.diff(np.sort(values)) == 1).all())

    @np.errstate(invalid="ignore")
    def is_index(self, j: int) -> bool:
        """Whether the file, or a column's head, says that it only labels the rows."""
        if j in self.index or not self.heads:
            return j in self.index
        head = self.heads[j].lower()
        if not head:
            return all(map(cells.is_index_head, self.heads[:j])) or self.counts(j)
        if head.startswith("unnamed: 0"):
            return True
        if not (cells.is_index_head(head) or _IDENTIFIER.fullmatch(self.heads[j])):
            return False
        if re.search(r".index$", head):  # heat_index may be a measurement
            return self.counts(j)
        fractions = (self.typed(j).values % 1 > 0).any()
        return not fractions and (head == "id" or len(pc.unique(self.texts(j))) == len(self))


def folded(head: str) -> str:
    return " ".join(head.lower().split())


def _trimmed(texts: Any) -> Any:
    return pc.utf8_trim(pc.fill_null(texts, ""), " \t\"'")


def _without_gaps(texts: Any) -> Any:
    return pc.if_else(pc.is_in(texts, pa.array(cells.GAPS)), pa.scalar(None, pa.string()), texts)


def _encoded(column: Any) -> tuple[np.ndarray, Any]:
    encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
    return encoded.indices.to_numpy(), encoded.dictionary
