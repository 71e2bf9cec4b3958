"""Text that lists indices: finding them among its titles, heads, labels and size line."""

import re
from dataclasses import replace

import numpy as np

from ...base.errors import InputError
from ..text_files import cells
from ..text_files.cells import Row, is_label
from . import entries, labels, sizes
from .listings import Listing
from .options import Options, either
from .outliers import counts, shown

EMPTY = "-"
"""A list with nothing in it."""

_PAIRS = {
    "edges": ("source target", "src dst", "from to", "u v", "node1 node2", "vertex1 vertex2"),
    "triplets": ("row col", "row column", "rows cols", "i j", "task worker"),
}
"""The heads that name a layout, as row and column."""

_VALUES = ("value", "values", "val", "vals", "v", "x", "w", "weight", "data", "entry")
_OWN_NUMBER = r"worker|block|task|node|vertex|machine|row|id"


def named_layout(rows: list[Row]) -> str | None:
    """Return the layout that a header such as `source,target` names."""
    heads, body = _parted(rows)
    layout, order = _named(heads, None)
    others = [head for j, head in enumerate(heads) if j not in order[:2]]
    if not all(head.lower() in _VALUES or cells.is_index_head(head) for head in others):
        return None
    indices = (cells.value(row.cells[j]) for row in body for j in order[:2] if j < len(row.cells))
    return layout if layout and any(index > 1 for index in indices) else None


def _named(heads: list[str], workers: str | None) -> tuple[str | None, list[int]]:
    """Return the layout that two of the heads name, and the order row, column, others."""
    words = [re.sub(r"[_ ](id|idx|index)$|[_ ]", "", head.lower()) for head in heads]
    for layout, pairs in _PAIRS.items():
        for pair in map(str.split, pairs):
            if set(pair) <= set(words):
                pair = pair[::-1] if workers == "rows" and "worker" in pair else pair
                first = [words.index(word) for word in pair]
                return layout, first + [j for j in range(len(heads)) if j not in first]
    return None, list(range(len(heads)))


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

    values = entries.read([item for line in lines for item in line], mark, place, "fill it in")
    listing = Listing(values, lengths, [row.line for row in rows])
    listing = sizes.without_top_line(listing, layout, bool(heads), options)
    table = listing.table()
    if layout != "lists" and table is not None and skip + table.shape[1] <= len(heads):
        named, order = _named(heads[skip:], options.workers)
        if len(order) == table.shape[1]:
            listing = replace(listing, values=table[:, order].ravel())
        elif named:
            raise InputError(
                f"row {rows[0].line}, column {skip + table.shape[1] + 1} is empty, under a head; "
                "fill it in, or delete the head."
            )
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
    """A title or a header. A line of indices with one slip in it is neither."""
    words = sum(map(is_label, row[1:]))
    if len(row) > 2 and cells.value(row[1]) == 0 and not cells.is_number(row[0]) and not named:
        return counts(np.array([cells.value(cell) for cell in row[1:]]))  # pandas' header
    if named and len(row) > 1:
        return words >= len(row[1:]) / 2
    return (
        bool(row)
        and not cells.is_number(row[0])
        and (words > 0 or (len(row) == 1 and is_label(row[0])))
    )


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
    # One cell may hold a whole list. An empty one among others is kept, to be refused.
    return [
        item for cell in found for item in (re.findall(r"[^\s,;\[\](){}]+", cell) if cell else [""])
    ]
