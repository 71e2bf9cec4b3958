"""The first line of a listing, which may give its size or be a header of numbers."""

from dataclasses import replace

import numpy as np

from ...base.errors import InputError
from .listings import Listing
from .options import Options, either
from .outliers import counts, shown

_HUGE = 10**15

Size = tuple[tuple[int, int], bool] | None
"""The shape that a line declares, and whether the line could be nothing else."""


def without_top_line(listing: Listing, layout: str, headed: bool, options: Options) -> Listing:
    """Drop the first line if it is no data. `headed` says that a row of words came before it."""
    first, values = np.split(listing.values, listing.lengths[:1])
    if options.header is False or not len(values) or not len(first):
        return listing
    rest = Listing(values, listing.lengths[1:], listing.lines[1:])
    size = None
    if len(first) <= 3 and ((first >= 1) & (first < _HUGE) & (first == np.floor(first))).all():
        line = [int(number) for number in first]
        size = _of_lists(line, rest) if layout == "lists" else _of_pairs(line, rest, layout)
    found = f"row {listing.lines[0]} ({shown(first)})"
    if size:
        shape, sure = size
        if not sure and not options.header:
            raise InputError(f"{found} may give the size. {either('header')}")
        return replace(rest, shape=shape)
    counting = len(first) == rest.lengths.max() > 1 and counts(first)
    if options.header:
        return rest if counting or not headed else listing
    if counting and not headed and first[0] == 0:
        doubt = f"{found} counts the columns, so it may be a header"
        if _spoils(rest, layout):
            raise InputError(f"{doubt}. {either('header')}")
        if (layout == "lists" or len(first) > 2) and not _is_regular(listing):
            options.warn(f"{doubt}, but is read as indices. {either('header')}")
    return listing


def _extent(indices: np.ndarray, zero: bool) -> int:
    return int(np.clip(indices.max(), 0, _HUGE)) + bool(zero)


def _of_lists(line: list[int], rest: Listing) -> Size:
    """Design tables start with the numbers of blocks and of points, and perhaps a block's size."""
    count, extent = len(rest.lengths), _extent(rest.values, rest.values.min() == 0)
    even = rest.table() is not None and count > 2
    known = {count, extent, rest.lengths[0]} if even else {count, extent}
    if count not in line or not set(line) <= known:
        return None
    if not (even and len(line) != rest.lengths[0]) and sorted(line[:2]) != sorted((count, extent)):
        return None
    return (count, extent), len(set(line)) < len(line)


def _of_pairs(line: list[int], rest: Listing, layout: str) -> Size:
    """Edges start with the numbers of vertices and edges; triplets with k, n and the entries'."""
    table = rest.table()
    if table is None or table.shape[1] not in (2, 3):
        return None
    k, n = (_extent(column, table[:, :2].min() == 0) for column in table.T[:2])
    apart = len(line) != table.shape[1]
    if layout == "edges" and len(line) < 3:
        shape, fits = (line[0], line[0]), line[0] >= max(k, n) and line[1:] in ([], [len(table)])
        sure = max(line) > max(k, n) + 1 or line[0] == line[-1]
    elif len(line) > 1:
        shape = (line[0], line[1]) if layout == "triplets" else (max(line[:2]),) * 2
        fits = (
            line[0] >= k
            and line[1] >= n
            and (line[2:] == [len(table)] or (apart and len(line) == 2))
        )
        sure = len(table) > max(np.abs(table[:, -1]).max(), 5)
    else:
        return None
    return ((shape[0], shape[1]), bool(apart or sure)) if fits else None


def _spoils(rest: Listing, layout: str) -> bool:
    """Whether the other lines have a pattern that a first line of 0, 1, 2 … would break."""
    table = rest.table()
    if layout != "lists" and table is not None and table.shape[1] == 3:
        values = table[:, 2]
        return len(table) > 3 and 2 not in values and (not np.ptp(values) or (values % 1).all())
    return _is_regular(rest) and (rest.values.min() == 0 or layout == "lists")


def _is_regular(listing: Listing) -> bool:
    """Whether every index appears equally often, and more than once."""
    _, held = np.unique(listing.values, return_counts=True)
    return bool(len(held) > 3 and not np.ptp(held) and held[0] > 1)
