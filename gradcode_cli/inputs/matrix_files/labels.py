"""Telling titles, a header and an index from a dense matrix. What could be either is refused."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...base.errors import InputError, brief
from ..text_files.cells import Row, is_index_head, is_label, is_number, refuse_totals, stem, value
from .options import Options, either
from .outliers import NEIGHBOURS, counts, is_odd, shown, stands_out

_LEVELS = 3
"""The most index columns."""


def strip(rows: list[Row], options: Options) -> tuple[list[Row], int]:
    """Return the matrix's rows, and how many cells at the start of each are not entries."""
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    named = any(map(is_label, [cell for cell in rows[-1].cells if cell][:1]))
    top = next((i for i, row in enumerate(rows) if not _is_words(row, width, named)), None)
    if top is None:
        raise InputError("it has no row of numbers; check the path, and what separates the cells.")
    above, rows = rows[top - 1].cells if top else [], rows[top:]
    left = margin(rows)
    above = above if len(above) >= max(2, width - 1) else []
    header = options.header
    if not above and len(rows) > 1 and (header or (header is None and _is_header(rows, left))):
        above, rows = rows[0].cells, rows[1:]
    if above:
        _check_last_column(above, rows, width)
    skip = left if options.index is False else _skipped(rows, left, above, width, options)
    refuse_totals(*above[-1:], *rows[-1].cells[left:skip])
    return rows, skip


def margin(rows: list[Row]) -> int:
    """Return the number of empty columns at the left."""
    return min(next((j for j, cell in enumerate(row.cells) if cell), 0) for row in rows)


def _values(rows: Sequence[Row], start: int, stop: int) -> np.ndarray:
    """Return some columns as numbers, with NaN for any other cell."""
    found = np.full((len(rows), max(stop - start, 0)), np.nan)
    for line, row in zip(found, rows, strict=True):
        cells = row.cells[start:stop]
        line[: len(cells)] = list(map(value, cells))
    return found


def _check_last_column(heads: list[str], rows: list[Row], width: int) -> None:
    """Refuse a last column with a head and no entries, or with no head and counting entries."""
    if len(heads) > width and all(heads[1:]):
        alike = stem(heads[width]) == stem(heads[width - 1]) and any(map(str.isdigit, heads[width]))
        if not heads[0] or alike or rows[0].slots >= len(heads):
            raise InputError(
                f"row {rows[0].line}, column {width + 1} is empty (NaN), under the head "
                f"{brief(heads[width])}; write 0 for no task, or delete the column."
            )
    if len(heads) < width:
        last, *rest = _values(rows, max(0, width - NEIGHBOURS), width).T[::-1]
        if counts(last) and stands_out(last, np.array(rest)):
            raise InputError(
                f"column {width} has no head and counts {shown(last)}, so it may be an index. "
                "Make it the first column, delete it, or give it a head to keep it."
            )


def _is_words(row: Row, width: int, named: bool) -> bool:
    """A title, or a header of words. A row of entries with one slip in it is neither."""
    filled = [cell for cell in row.cells if cell]
    labels = sum(map(is_label, filled))
    if labels == len(filled) or (labels > 1 and labels > len(filled) / 2):
        return True
    return not named and len(row.cells) != width and is_label(filled[0])


def _is_header(rows: list[Row], left: int) -> bool:
    """Whether the first row, which is mostly numbers, holds labels."""
    first = rows[0].cells
    start = next((j for j in range(left, len(first)) if is_number(first[j])), len(first))
    corner = first[left:start]
    labels, *others = _values(rows[: NEIGHBOURS + 1], start, len(first))
    rest = np.array(others)
    sides = {tuple(row.cells[left : max(start, left + 1)]) for row in rows[1:]}
    unlike = stands_out(labels, rest)
    if len(sides) == len(rows) - 1 and len(set(labels)) == len(labels) and len(corner) <= _LEVELS:
        if not corner:
            if counts(labels) and len(first) + 1 == len(rows[1].cells):
                return True  # R writes no corner cell
        elif all(map(is_index_head, corner)):
            if is_odd(labels, rest) or counts(labels) or all(map(str.isdigit, first[start:])):
                return True
        elif stem(corner[0]) != stem("".join(rows[1].cells[left : left + 1])):
            numbered = all(is_number(cell) for side in sides for cell in side)
            if (unlike and numbered) or (len(labels) > 2 and counts(labels)):
                return True
    # With a number in the corner, the labels of the rows and of the columns hide each other.
    if not unlike and not corner and len(labels) > 2:
        unlike = stands_out(labels[1:], rest[:, 1:]) and stands_out(rest[:, 0], rest[:, 1:].T)
    if unlike:
        raise InputError(
            f"row {rows[0].line} ({shown(labels)}) is unlike the others, so it may be a header. "
            + either("header")
        )
    return False


def _skipped(rows: list[Row], left: int, above: list[str], width: int, options: Options) -> int:
    """Return the column at which the entries start."""
    heads = above if len(above) == width else []
    start = left + _declared(rows, left, above, heads)
    start = max(start, left + 1) if options.index else start
    while start < min(left + _LEVELS, width - 1):
        side, *rest = _values(rows, start, min(width, start + NEIGHBOURS)).T
        if not all(is_label("".join(row.cells[start : start + 1])) for row in rows):
            others = np.array(rest)
            if len(rest) > 3 and stands_out(rest[0], others[1:]):
                others = others[1:]  # a second index column would hide the first
            if not stands_out(side, others):
                break
            found = f"column {start + 1} ({shown(side)}) is unlike the others"
            if not options.index:
                raise InputError(f"{found}, so it may be an index. {either('index')}")
            options.warn(f"{found}, and is skipped as a further index.")
        start += 1
    return start


def _declared(rows: list[Row], left: int, above: list[str], heads: list[str]) -> int:
    """Count the index columns that the header gives away.

    R writes no head over an index, pandas an empty one, and people a word unlike the other heads.
    """
    heads = heads[left:]

    def identify(columns: int) -> bool:
        sides = [row.cells[left : left + columns] for row in rows]
        found = {cell for side in sides for cell in side}
        return (
            len(set(map(tuple, sides))) == len(rows)
            and all(cell.isdigit() or is_label(cell) for cell in found)
            and (columns == 1 or not found <= {"0", "1"})
        )

    if not heads:
        return int(bool(above) and identify(1))
    unnamed = next((j for j, head in enumerate(heads) if not is_index_head(head)), 0)
    for j in range(1, unnamed):
        # A head that was lost over a column of entries is no second level of the index.
        if (
            not heads[j]
            and identify(j)
            and len({"".join(row.cells[left + j :][:1]) for row in rows}) < len(rows)
        ):
            unnamed = j
            break
    odd = next(j for j, head in enumerate(heads) if stem(head) == stem(heads[-1]))
    uniform = len(set(map(stem, heads[odd:]))) == 1 and (odd == 1 or len(heads) - odd > 1)
    levels = range(1, odd + 1) if uniform and odd <= _LEVELS else ()
    return max(unnamed, next(filter(identify, levels), 0))
