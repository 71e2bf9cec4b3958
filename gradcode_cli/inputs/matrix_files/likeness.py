"""Whether numbers look like indices rather than entries.

Indices are whole numbers that cover most of their range, and that do not repeat where a repeat
would mean nothing. Small integer matrices repeat values, and graded ones leave wide gaps.
"""

import numpy as np

from ...base.errors import InputError
from .listings import FREE_INDEX, Listing, repeats

_MEANINGS = {
    "lists": "each line lists indices, such as one worker's tasks",
    "edges": "each line is an edge of an undirected graph",
    "triplets": "each line is a row, a column and perhaps a value",
}
_DIGITS = 10
"""Entries up to this are common enough that a repeat among them speaks for a dense matrix."""


def refuse_indices(matrix: np.ndarray) -> None:
    """Refuse a table that would be read as a dense matrix, if it may hold indices."""
    sized = len(matrix) > 4 and matrix.shape[1] <= 3 and len(matrix) - 1 in matrix[0]
    if layouts := guess(matrix) or (guess(matrix[1:]) if sized else []):
        raise InputError(question(layouts))
    # Some programs save a column for each edge, and books print one for each block.
    if matrix.shape[1] >= max(6, 2 * len(matrix)) and (layouts := guess(matrix.T)):
        if (pairs := [layout for layout in layouts if layout != "lists"]) and (
            matrix.max() > _DIGITS or any((np.diff(line) >= 0).all() for line in matrix[:2])
        ):
            raise InputError(question(pairs))
        if "lists" in layouts:
            raise InputError(f"{question(['lists'])} If each column is a list, transpose it first.")


def question(layouts: list[str]) -> str:
    choices = ", ".join(
        f"`layout: {layout}` (--layout {layout}) if {_MEANINGS[layout]}" for layout in layouts
    )
    return (
        f"its numbers look like indices, but could be a matrix's entries. Give {choices}, or "
        "`layout: dense` if they are entries."
    )


def guess(table: np.ndarray) -> list[str]:
    """Return the layouts other than dense that a table may have."""
    if not table.size or table.max() < 2:
        return []
    if min(table.shape) == 1:
        return ["lists"] if _whole(table) else []
    if table.shape[1] == 3 and len(table) > 5 and not _whole(np.abs(table[:, 0])):
        return ["triplets"] if _is_pairs(table[:, [1, 2, 0]]) else []  # with the value first
    if not _whole(table[:100, :2], -1) or _is_vandermonde(table) or _is_vandermonde(table.T):
        return []
    found = ["lists"] if _whole(table[:100], -1) and is_lists(Listing.of(table)) else []
    if table.shape[1] in (2, 3) and _is_pairs(table):
        found += ["edges", "triplets"]
    return found


def is_lists(listing: Listing) -> bool:
    values, owners = _unpadded(listing)
    if not len(values) or not _whole(values) or values.max() < 2:
        return False
    lines, kinds, longest = len(listing.lengths), len(np.unique(values)), listing.lengths.max()
    if _rising(values, owners) and len(values) >= lines + 8 and values.max() <= FREE_INDEX:
        return True
    if not _covers(values) or (len(values) < 10 and not _rising(values, owners)):
        return False
    if len(values) < len(listing.values) and (len(values) < 1.5 * kinds or kinds <= 3):
        return False
    if (again := repeats(owners, values)[1]).any():  # as when tasks are drawn with replacement
        return kinds > max(_DIGITS, 2 * longest) and lines >= 2 * longest and again.mean() < 0.25
    return len(values) < lines * kinds  # in a Latin square, every line would list everything


def is_surely_lists(listing: Listing) -> bool:
    """Whether lines of unequal length are lists, and not a damaged table of something else."""
    values, lengths = listing.values, listing.lengths
    kinds = len(np.unique(values))
    firsts = values[(np.cumsum(lengths) - lengths)[lengths > 0]]
    return bool(
        _rising(values, listing.owners())
        and values.min() >= 0
        and kinds >= 0.8 * values.max()
        and len(values) >= 1.5 * kinds
        and np.ptp(lengths[1:])  # or the first line may give the size
        and np.mean(lengths == 2) < 0.8  # or they may be edges
        and not (np.diff(firsts) == 1).all()  # or each line may start with its own number
    )


def _unpadded(listing: Listing) -> tuple[np.ndarray, np.ndarray]:
    """Drop the 0 or −1 that fills out short lists in a table."""
    table = listing.table()
    keep = listing.values != -1
    if (
        table is not None
        and (table[:, 0] > 0).all()
        and (np.diff(table > 0, axis=1).sum(1) < 2).all()
    ):
        keep &= listing.values != 0 if (table[:, -2:] == 0).all(axis=1).any() else True
    return listing.values[keep], listing.owners()[keep]


def _is_pairs(table: np.ndarray) -> bool:
    ends, values = table[:, :2], table[:, 2:]
    if len(table) < 3 or not _whole(ends) or ends.max() < 2 or not _covers(ends):
        return False
    rows, columns = ends.T
    orders = [repeats(rows, columns), repeats(columns, rows)]
    ordered = any((order == np.arange(len(table))).all() for order, _ in orders)
    repeated = orders[0][1].mean()
    kinds = len(np.unique(ends))
    loopless = not (rows == columns).any()
    if values.size and not ordered and np.mean(values == 0) > 0.02:
        return False
    weights = values.size > 0 and (not np.ptp(values) or not _whole(np.abs(values)))
    if kinds > _DIGITS or (len(table) >= 8 and (ordered or weights or (loopless and kinds > 3))):
        return repeated <= 0.7
    likely = len(table) > 3 and (
        ordered or (kinds > 3 and loopless) or (kinds > 4 and len(table) > 5)
    )
    return not repeated and bool(weights or likely)


def _rising(values: np.ndarray, owners: np.ndarray) -> bool:
    return bool(((np.diff(values) > 0) | (np.diff(owners) > 0)).all())


def _is_vandermonde(table: np.ndarray) -> bool:
    """Whether each row is a run of powers."""
    top = table[:20, :20].astype(float)
    with np.errstate(all="ignore"):
        return top.shape[1] > 2 and np.allclose(top[:, 2:] * top[:, :-2], top[:, 1:-1] ** 2)


def _whole(values: np.ndarray, least: int = 0) -> bool:
    return bool(((values >= least) & (values == np.floor(values))).all())


def _covers(values: np.ndarray) -> bool:
    """Whether they fill much of their range. One stray may be a size, or a slip."""
    kinds = np.unique(values).astype(float)
    kinds = kinds[:-1] if len(kinds) > 3 or kinds[-1] > 1000 else kinds
    share = 0.45 if values.size < 60 else 0.2 if values.size > 1.5 * len(kinds) else 0.35
    return len(kinds) > 1 and len(kinds) >= share * (kinds[-1] - kinds[0] + 1)
