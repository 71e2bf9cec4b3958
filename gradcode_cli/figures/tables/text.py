"""Setting a table as aligned text or as CSV."""

import csv
import io
import re
from typing import Any

from .sheet import Estimate, Sheet, is_missing


def cells(sheet: Sheet) -> list[list[str]]:
    return [list(map(_short, row)) for row in (sheet.heads, *sheet.rows)]


def _short(cell: Any) -> str:
    if isinstance(cell, Estimate):
        return (f"<{cell.under:.3g}" if cell.under else _short(cell.value)) + cell.marks
    if is_missing(cell):
        return "-"
    if isinstance(cell, float):
        return f"{cell:.6g}"
    return "".join(c if c.isprintable() else "?" for c in str(cell))


def as_csv(sheet: Sheet) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(list(map(_inert, row)) for row in (sheet.heads, *sheet.rows))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, also one that splits on semicolons."""
    if isinstance(cell, str):
        return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])|^(?=[\t\r])", r"\1'", cell)
    value = cell.value if isinstance(cell, Estimate) else cell
    return None if is_missing(value) else value
