"""A table of results, and setting it as aligned text or as CSV. `latex.py` sets it for a paper."""

import csv
import io
import math
import re
from dataclasses import dataclass, field
from typing import Any

from ..results import notices
from ..results.layout import Layout


@dataclass(frozen=True)
class Estimate:
    """A mean, with what must be said beside it."""

    value: float
    under: float | None = None
    """The upper limit, where every trial gave 0."""
    marks: str = ""
    interval: tuple[float, float] | None = None
    """Shown in the same cell, where it also sets the digits. Its ends are NaN if unknown."""

    @classmethod
    def of(cls, layout: Layout, record: notices.Record, column: str) -> "Estimate":
        value = notices.number(record, column)
        high = notices.number(record, column.removesuffix("_mean") + "_high")
        unseen = value == 0 and high > 0 and record.get("bound_mean") != 0
        marks = "?" * notices.doubtful(record) + "!" * layout.fragile(record)
        return cls(value, high if unseen else None, marks)

    def supported(self) -> list[str]:
        """Write the value, and any interval, up to the first digit that the interval unsettles."""
        assert self.interval
        low, high = self.interval
        sides = [side for side in (self.value - low, high - self.value) if math.isfinite(side)]
        if not sides:
            return [f"{self.value:.3g}"]
        if (width := sum(sides) / len(sides)) <= 1e-6 * abs(self.value):
            shown = [f"{self.value:.6g}"]
            return shown if math.isfinite(high) else [*shown, *shown, "inf"]
        place = math.floor(math.log10(min(width / 2, self.value or width)))
        place = max(place, 0) if isinstance(self.value, int) else place
        ways = (self.value, round), (low, math.floor), (high, math.ceil)
        return [_rounded(number, place, way) for number, way in ways]


def _rounded(number: float, place: int, way: Any) -> str:
    if not math.isfinite(number):
        return "inf"
    units = way(round(number / 10.0**place, 6))
    digits = len(str(abs(units)))
    if units and not -4 < place + digits < 7:
        return f"{units * 10.0**place:.{digits - 1}e}"
    return f"{units * 10.0**place:.{max(-place, 0)}f}" if units else "0"


@dataclass(frozen=True)
class Sheet:
    heads: list[str]
    rows: list[list[Any]]
    """Text, numbers, `Estimate` or None."""
    notes: list[str] = field(default_factory=list)

    def numeric(self) -> set[int]:
        columns = list(zip(*self.rows, strict=True))
        return {
            i
            for i, cells in enumerate(columns)
            if any(not isinstance(c, str | None) for c in cells)
        }

    def legend(self) -> list[str]:
        """Explain the signs that the table uses."""
        found = [cell for row in self.rows for cell in row if isinstance(cell, Estimate)]
        intervals = [e.interval for e in found if e.interval and math.isfinite(e.value)]
        signs = {
            "<: no error was seen, and this is the 95% upper limit.": any(e.under for e in found),
            "?: some trials are doubtful.": any("?" in e.marks for e in found),
            "!: a few trials carry the mean.": any("!" in e.marks for e in found),
            "[ ]: the 95% interval, unless all trials agree.": any(a < b for a, b in intervals),
            "Some figures have no interval: they rest on one trial, or on rows of format 2.": any(
                math.isnan(low) for low, _ in intervals
            ),
        }
        return [text for text, used in signs.items() if used]

    def as_text(self) -> list[list[str]]:
        return [list(map(_short, row)) for row in (self.heads, *self.rows)]

    def as_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerows(list(map(_inert, row)) for row in (self.heads, *self.rows))
        return text.getvalue()


def is_missing(cell: Any) -> bool:
    return cell is None or cell != cell


def _short(cell: Any) -> str:
    if isinstance(cell, Estimate) and cell.interval and math.isfinite(cell.value):
        value, *ends = cell.supported()
        return value + f" [{', '.join(ends)}]" * bool(ends) + cell.marks
    if isinstance(cell, Estimate):
        return (f"<{cell.under:.3g}" if cell.under else _short(cell.value)) + cell.marks
    if is_missing(cell):
        return "-"
    if isinstance(cell, float):
        return f"{cell:.6g}"
    return "".join(c if c.isprintable() else "?" for c in str(cell))


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, also one that splits on semicolons."""
    if isinstance(cell, str):
        return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])|^(?=[\t\r])", r"\1'", cell)
    value = cell.value if isinstance(cell, Estimate) else cell
    return None if is_missing(value) else value
