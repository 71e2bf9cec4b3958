"""Which column a table is drawn against, and which rows then form one line."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..base.registry import spelled, split_label
from ..maths.codes import CODES
from ..results.layout import POINT, Layout

_FIRST = ("code", "decoder", "stragglers", "k", "n", "s", "delta", "t")


def prepared(table: Any, layout: Layout) -> Any:
    """Add `at_k`, `at_n` and so on: the values as they label a line, with none missing.

    Two rows on one line differ in none of these but its axis. The seed, and the `source` that a
    row came from, count only where nothing else tells two rows apart.
    """
    table = table.reset_index(drop=True)
    for name in (*_FIRST, *(name for name in layout.point if name not in POINT)):
        table[f"at_{name}"] = table[name].astype(object).where(table[name].notna(), "")
    table["at_code"] = table.code.map(_spelled_out(set(table.code))).astype(object)
    table["at_wait"] = (
        ("wait: " + table.wait).astype(object) if (table.wait != "first").any() else ""
    )
    seeds = table.seed.astype(object).where(table.seed.notna(), "pooled")
    for name, column in (("seed", seeds), ("source", table.get("source", ""))):
        needed = table.duplicated(keys(table)).any() or (name == "seed" and seeds.nunique() == 1)
        table[f"at_{name}"] = column if needed else ""
        if name == "source" and needed:  # only for the codes that are in several files
            clash = (
                table.duplicated(keys(table, name), keep=False).groupby(table.code).transform("any")
            )
            table["at_source"] = table.at_source.where(clash, "")
    table["at_copy"] = table.groupby(keys(table), sort=False).cumcount() + 1
    return table


def built_in(row: Any) -> str:
    """Return a row's code if it is a built-in one. A user's may share its name, but has a hash."""
    return "" if str(row.get("version")).startswith(("plugin:", "sha256:")) else row["code"]


def _spelled_out(labels: set[str]) -> dict[str, str]:
    """Beside its variants, a bare name shows its defaults: `sbc(p=0.85)` next to `sbc(p=0.9)`."""
    found = {label: label for label in labels}
    for name, given in map(split_label, labels):
        if name in labels and name in CODES.entries and given:
            own = [p for p in CODES.entries[name].parameters if p.name in given]
            found[name] = f"{name}({', '.join(f'{p.name}={spelled(p.default)}' for p in own)})"
    return found


def identity(table: Any) -> list[str]:
    return [name.removeprefix("at_") for name in table if str(name).startswith("at_")]


def keys(table: Any, axis: str = "") -> list[str]:
    return [f"at_{name}" for name in identity(table) if name != axis]


def varying(table: Any, axis: str = "") -> list[str]:
    return [name for name in identity(table) if name != axis and table[f"at_{name}"].nunique() > 1]


def distinct(rows: Any, columns: Sequence[str]) -> list[tuple[Any, ...]]:
    """List the combinations of values, numbers in order and before words."""
    found = set(zip(*(rows[f"at_{column}"] for column in columns), strict=True)) or {()}
    return sorted(found, key=lambda values: [_rank(value) for value in values])


def _rank(value: Any) -> tuple[Any, ...]:
    if not isinstance(value, str):
        return 0, 0, value
    return 1, value.startswith("adversarial") - value.startswith("first r"), value


def where(rows: Any, columns: Sequence[str], values: Sequence[Any]) -> Any:
    for column, value in zip(columns, values, strict=True):
        rows = rows[rows[f"at_{column}"] == value]
    return rows


def some_deltas(rows: Any, most: int = 6) -> Any:
    """Keep evenly spaced values of δ, for a figure that has a panel for each."""
    deltas = sorted(set(rows.delta))
    step = -(-len(deltas) // most) or 1
    return rows[rows.delta.isin(deltas[(len(deltas) - 1) % step // 2 :: step])]


def views(table: Any) -> Iterator[tuple[str, Any]]:
    """Split a table by axis. The one with the longest lines comes first, and δ wins ties.

    Rows that it would leave as lone points get another view if they form lines there.
    """
    candidates = [axis for axis in ("delta", "k", "s", "n", "threshold") if f"at_{axis}" in table]
    rows_along = {axis: along(table, axis) for axis in candidates}
    lengths = {axis: _lengths(rows, axis) for axis, rows in rows_along.items()}
    first, *others = sorted(rows_along, key=lambda axis: -lengths[axis].max())
    lone, further = lengths[first] == 1, []
    for axis in others:
        rows = rows_along[axis]
        needed = lone.groupby([rows[key] for key in keys(rows, axis)], sort=False).transform("any")
        if (chosen := needed & (lengths[axis] > 1)).any():
            further.append((axis, rows[chosen]))
            lone &= ~chosen
    yield first, rows_along[first][lone | (lengths[first] > 1)]
    yield from further


def _lengths(rows: Any, axis: str) -> Any:
    return rows.groupby(keys(rows, axis), sort=False)["k"].transform("size")


def along(table: Any, axis: str) -> Any:
    """Along k, n may keep its ratio to k, and s may grow with it."""
    if axis != "k":
        return table
    ratios = [f"{n / k:.12g}k" if n != k else "k" for n, k in zip(table.n, table.k, strict=True)]
    by_ratio = table.assign(at_n=ratios)
    rows = (
        by_ratio if _lengths(by_ratio, "k").max() >= _lengths(table, "k").max() else table
    ).copy()
    lone = rows[_lengths(rows, "k") == 1].sort_values("k")
    for _, line in lone.groupby([key for key in keys(rows, "k") if key != "at_s"], sort=False):
        if len(line) > 2 and line.k.is_unique and line.s.is_monotonic_increasing:
            rows.loc[line.index, "at_s"] = f"{line.s.min()}…{line.s.max()}"
    return rows
