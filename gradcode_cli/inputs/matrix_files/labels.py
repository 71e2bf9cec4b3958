"""Telling titles, a header and an index from the matrix. What could be either is refused."""

import re
from collections import Counter

from ...base.errors import InputError, brief
from ..text_files.cells import Row, is_label, is_number


def strip(rows: list[Row], header: bool | None, index: bool | None) -> tuple[list[Row], int]:
    """Return the matrix's rows, and how many cells at the start of each are not entries."""
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    named = any(map(is_label, [cell for cell in rows[-1].cells if cell][:1]))
    top = next((i for i, row in enumerate(rows) if not _is_words(row, width, named)), None)
    if top is None:
        raise InputError("it has no row of numbers; check the path, and what separates the cells.")
    above, rows = rows[top - 1].cells if top else [], rows[top:]
    margin = min(next((j for j, cell in enumerate(row.cells) if cell), 0) for row in rows)
    above = above if len(above) >= max(2, width - 1) else []
    if not above and len(rows) > 1 and (header or (header is None and _is_header(rows, margin))):
        above, rows = rows[0].cells, rows[1:]
    if index is None:
        index = _has_index(rows, margin, above[margin:] if len(above) == width else None, above)
    for label in [*above[-1:], *rows[-1].cells[margin : margin + index]]:
        if label.lower().rstrip(":s") in ("total", "sum"):
            raise InputError(f"the row or column {brief(label)} is no task or worker; delete it.")
    if above:
        _check_last_column(above, rows, width)
    return rows, margin + index


def _check_last_column(heads: list[str], rows: list[Row], width: int) -> None:
    """Refuse a last column with a head and no entries, or with no head and counting entries."""
    if len(heads) > width and not heads[0] and all(heads[1:]):
        raise InputError(
            f"row {rows[0].line}, column {width + 1} is empty (NaN), under the head "
            f"{brief(heads[width])}; write 0 for no task, or delete the column."
        )
    last = ["".join(row.cells[width - 1 :]) for row in rows]
    if len(heads) < width and _stands_out(last, [row.cells[: width - 1] for row in rows]):
        raise InputError(
            f"column {width} has no head and counts {last[0]}, {last[1]}, {last[2]} …, so it may "
            "be an index. Make it the first column, delete it, or give it a head to keep it."
        )


def _is_words(row: Row, width: int, named: bool) -> bool:
    """A title, or a header of words. A row of entries with one slip in it is neither."""
    filled = [cell for cell in row.cells if cell]
    labels = sum(map(is_label, filled))
    if labels == len(filled) or (labels > 1 and labels > len(filled) / 2):
        return True
    return not named and len(row.cells) != width and is_label(filled[0])


def _counts(cells: list[str]) -> bool:
    """Whether the cells run 0, 1, 2 … or 1, 2, 3 …, as labels do."""
    return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _stands_out(cells: list[str], rest: list[list[str]]) -> bool:
    """Whether a run of counting numbers is too long to pass for entries."""
    if len(cells) < 3 or not _counts(cells):
        return False
    return cells != ["1", "2", "3"] or all(cell in ("0", "1") for row in rest for cell in row)


def _is_header(rows: list[Row], margin: int) -> bool:
    """Whether the first row, which is mostly numbers, holds labels."""
    first, rest = rows[0].cells[margin:], [row.cells[margin:] for row in rows[1:]]
    side = [cell for row in rest for cell in row[:1]]
    if first and not is_number(first[0]) and len(set(side)) == len(side):
        labels = first[1:]
        distinct = len(set(labels)) == len(labels) and all(map(str.isdigit, labels))
        if distinct and (not first[0] or (len(labels) > 2 and _counts(labels))):
            return True
    if _counts(first) and len(first) + 1 == len(rest[0]) and len(set(side)) == len(side):
        return True
    if _stands_out(first, rest):
        raise InputError(
            f"row {rows[0].line} counts {first[0]}, {first[1]}, {first[2]} …, so it may be a "
            "header. Give `header: true` (--header) to skip it, or `header: false` (--no-header) "
            "to keep it."
        )
    return False


def _has_index(rows: list[Row], margin: int, heads: list[str] | None, above: list[str]) -> bool:
    side = ["".join(row.cells[margin : margin + 1]) for row in rows]
    if all(map(is_label, side)):
        return True
    if above and len(set(side)) == len(side) and all(map(str.isdigit, side)):
        # R writes no corner cell, pandas an empty one, and people a word unlike the other heads.
        stems = [re.sub(r"\d+", "#", head) for head in heads or ()]
        if not stems or not stems[0] or (len(set(stems[1:])) == 1 and stems[0] != stems[1]):
            return True
    if heads and not heads[0]:
        return True
    if _stands_out(side, [row.cells[margin + 1 :] for row in rows]):
        raise InputError(
            f"column {margin + 1} counts {side[0]}, {side[1]}, {side[2]} …, so it may be an index. "
            "Give `index: true` (--index) to skip it, or `index: false` (--no-index) to keep it."
        )
    return False
