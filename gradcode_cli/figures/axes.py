"""Which column a table is drawn against, and which rows then form one line."""

from collections.abc import Iterator
from typing import Any

IDENTITY = ("code", "decoder", "stragglers", "k", "n", "s", "delta", "t", "seed", "copy")
"""Two rows on one line differ only along its axis."""


def prepared(table: Any) -> Any:
    """Add `at_k`, `at_n` and so on: the values as they label a line, with none missing."""
    table = table.reset_index(drop=True)
    for name in IDENTITY[:-1]:
        column = table[name].astype(object)
        table[f"at_{name}"] = column.where(column.notna(), "pooled" if name == "seed" else "")
    table["at_copy"] = table.groupby(keys("")[:-1], sort=False).cumcount() + 1
    return table


def keys(axis: str) -> list[str]:
    return [f"at_{name}" for name in IDENTITY if name != axis]


def views(table: Any) -> Iterator[tuple[str, Any]]:
    """Split a table by axis. The one with the longest lines comes first, and δ wins ties.

    Rows that it would leave as lone points get another view if they form lines there.
    """
    along = {axis: _along(table, axis) for axis in ("delta", "k", "s", "n")}
    lengths = {axis: _lengths(rows, axis) for axis, rows in along.items()}
    first, *others = sorted(along, key=lambda axis: -lengths[axis].max())
    lone, further = lengths[first] == 1, []
    for axis in others:
        rows = along[axis]
        needed = lone.groupby([rows[key] for key in keys(axis)], sort=False).transform("any")
        if (chosen := needed & (lengths[axis] > 1)).any():
            further.append((axis, rows[chosen]))
            lone &= ~chosen
    yield first, along[first][lone | (lengths[first] > 1)]
    yield from further


def _lengths(rows: Any, axis: str) -> Any:
    return rows.groupby(keys(axis), sort=False)["k"].transform("size")


def _along(table: Any, axis: str) -> Any:
    """Along k, n may keep its ratio to k, and s may grow with it."""
    if axis != "k":
        return table
    ratios = [f"{n / k:.12g}k" if n != k else "k" for n, k in zip(table.n, table.k, strict=True)]
    by_ratio = table.assign(at_n=ratios)
    rows = (
        by_ratio if _lengths(by_ratio, "k").max() >= _lengths(table, "k").max() else table
    ).copy()
    lone = rows[_lengths(rows, "k") == 1].sort_values("k")
    for _, line in lone.groupby([key for key in keys("k") if key != "at_s"], sort=False):
        if len(line) > 2 and line.k.is_unique and line.s.is_monotonic_increasing:
            rows.loc[line.index, "at_s"] = f"{line.s.min()}…{line.s.max()}"
    return rows
