"""A table before it is set as text, CSV or LaTeX."""

from dataclasses import dataclass, field
from typing import Any

from ...results import notices
from ...results.layout import Layout


@dataclass(frozen=True)
class Estimate:
    """A mean, with what must be said beside it."""

    value: float
    under: float | None = None
    """The upper limit, where every trial gave 0."""
    marks: str = ""

    @classmethod
    def of(cls, layout: Layout, record: notices.Record, column: str) -> "Estimate":
        value = notices.number(record, column)
        high = notices.number(record, column.removesuffix("_mean") + "_high")
        unseen = value == 0 and high > 0 and record.get("bound_mean") != 0
        marks = "?" * notices.doubtful(record) + "!" * layout.fragile(record)
        return cls(value, high if unseen else None, marks)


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
        estimates = [cell for row in self.rows for cell in row if isinstance(cell, Estimate)]
        signs = {
            "<: no error was seen, and this is the 95% upper limit.": any(
                e.under for e in estimates
            ),
            "?: some trials are doubtful.": any("?" in e.marks for e in estimates),
            "!: a few trials carry the mean.": any("!" in e.marks for e in estimates),
        }
        return [text for text, used in signs.items() if used]


def is_missing(cell: Any) -> bool:
    return cell is None or cell != cell
