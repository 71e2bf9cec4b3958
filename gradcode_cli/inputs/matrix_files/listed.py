"""Text that lists indices: finding them among its titles, heads, labels and size line."""

import re
from dataclasses import replace

import numpy as np

from ...base.errors import InputError
from ..text_files import cells, numbers
from ..text_files.cells import Row, is_label
from . import labels, sizes
from .listings import Listing
from .options import Options, either
from .outliers import counts, shown

EMPTY = "-"
"""A list with nothing in it."""

_HEADS = {
    "edges": r"(source target|src dst|from to|u v|(node|vertex)_?1 (node|vertex)_?2)( weight| w)?",
    "triplets": r"(rows? col(umn)?s?|col(umn)?s? rows?|i j)( values?| vals?| v| x| data| weight)?",
}
_OWN_NUMBER = r"worker|block|task|node|vertex|machine|row|id"


def named_layout(rows: list[Row]) -> str | None:
    """Return the layout that a header such as `source,target` names."""
    heads, body = _parted(rows)
    words = " ".join(head.lower() for head in heads if not cells.is_index_head(head))
    layout = next((name for name, known in _HEADS.items() if re.fullmatch(known, words)), None)
    skip = len(heads) - len(words.split())
    firsts = (cells.value(cell) for row in body for cell in row.cells[skip : skip + 2])
    return layout if layout and any(index > 1 for index in firsts) else None


def read(rows: list[Row], mark: str, layout: str, options: Options) -> Listing:
    heads, rows = _parted(rows)
    if not rows:
        raise InputError("it has no row of numbers; check the path, and what separates the cells.")
    skip = 0 if options.index is False else _index_columns(heads, rows, mark, layout, options)
    cells.refuse_totals(*rows[-1].cells[:skip])
    lines = [_items(row, skip, layout) for row in rows]
    lengths = np.array(list(map(len, lines)))
    ends = np.cumsum(lengths)

    def place(at: int) -> str:
        i = int(np.searchsorted(ends, at, side="right"))
        return f"row {rows[i].line}, column {skip + at - (ends[i] - lengths[i]) + 1}"

    values = numbers.read([item for line in lines for item in line], mark, place, "fill it in")
    listing = Listing(values, lengths, [row.line for row in rows])
    listing = sizes.without_top_line(listing, layout, bool(heads), options)
    table = listing.table()
    if layout == "triplets" and table is not None and table.shape[1] == len(heads) - skip > 1:
        order = _order([head.lower() for head in heads[skip:]], options)
        listing = replace(listing, values=table[:, order].ravel())
    if not skip and options.index is None and (layout == "lists" or min(lengths) > 2):
        firsts = listing.values[(np.cumsum(listing.lengths) - listing.lengths)[listing.lengths > 1]]
        if len(firsts) > 3 and counts(firsts):
            options.warn(
                f"the first column ({shown(firsts)}) may only number the lines, and is read as "
                f"indices. {either('index')}"
            )
    return listing


def _parted(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the last row of words, and the rows of numbers below it."""
    if left := labels.margin(rows[-20:]):
        rows = [
            row if any(row.cells[:left]) else row._replace(cells=row.cells[left:]) for row in rows
        ]
    named = any(map(is_label, rows[-1].cells[:1]))
    top = next((i for i, row in enumerate(rows) if not _is_words(row.cells, named)), len(rows))
    return rows[top - 1].cells if top else [], rows[top:]


def _is_words(row: list[str], named: bool) -> bool:
    if len(row) > 1 and not row[0]:  # pandas' header
        return is_label(row[1]) or counts(np.array([cells.value(cell) for cell in row[1:]]))
    return any(map(is_label, row[1:] if named and len(row) > 1 else row[:1]))


def _index_columns(
    heads: list[str], rows: list[Row], mark: str, layout: str, options: Options
) -> int:
    unnamed = next((j for j, head in enumerate(heads) if not cells.is_index_head(head)), 0)
    side = ["".join(row.cells[:1]) for row in rows]
    width = max(len(row.cells) for row in rows)
    if layout == "lists":
        headed = len(heads) > 1 and (mark != " " or len(heads) == width > 2)
        own = headed and re.fullmatch(_OWN_NUMBER, heads[0].lower()) and len(set(side)) == len(side)
    else:
        own = len(heads) == width - 1 > 1 and counts(np.array([cells.value(c) for c in side]))
    return max(unnamed, bool(own or options.index or all(map(is_label, side))))


def _items(row: Row, skip: int, layout: str) -> list[str]:
    found = row.cells[skip:]
    if layout != "lists":
        return found
    while found and cells.plain(found[-1]) in ("nan", "na", EMPTY):
        found = found[:-1]
    return re.findall(r"[^\s,;\[\](){}]+", " ".join(found))


def _order(heads: list[str], options: Options) -> list[int]:
    """Put named columns in the order row, column, value."""
    stems = [re.sub(r"s?([_ ]?(id|idx|index))?$", "", head) for head in heads]
    across = ("worker", "task") if options.workers == "rows" else ("task", "worker")
    for row, column in (("row", "col"), ("row", "column"), across):
        if row in stems and column in stems:
            first = [stems.index(row), stems.index(column)]
            return first + [j for j in range(len(heads)) if j not in first]
    return list(range(len(heads)))
