"""A column for each line of the figure, and a row for each value along its axis."""

from collections.abc import Iterator
from typing import Any

from ...results.layout import Layout
from .. import axes, training, words
from ..draw import prepared
from ..quantity import Quantity
from .sheet import Estimate, Sheet


def sheets(table: Any, layout: Layout) -> Iterator[Sheet]:
    y = Quantity.of(layout, None, False, False)
    table = prepared(table, layout, y)
    if layout.round:
        table = training.with_schemes(table)
        problems = [name for name in training.PROBLEM if name in axes.varying(table)]
        yield _sheet(table, layout, y, "iteration", ["scheme", *problems])
        return
    steps, rest = table[table.t.notna()], table[table.t.isna()]
    views = [*(axes.views(rest) if len(rest) else ()), *[("t", steps)] * bool(len(steps))]
    for axis, rows in views:
        yield _sheet(
            rows, layout, y, axis, list(dict.fromkeys(["code", *axes.varying(rows, axis)]))
        )


def _sheet(rows: Any, layout: Layout, y: Quantity, axis: str, line: list[str]) -> Sheet:
    along, heads, columns = sorted(set(rows[axis])), [], []
    for values in axes.distinct(rows, line):
        own = axes.where(rows, line, values)
        cells = {r[axis]: Estimate.of(layout, r, y.column) for r in own.to_dict("records")}
        heads.append(words.described(line, values, own))
        columns.append([cells.get(at) for at in along])
    common = [name for name in axes.identity(rows) if name not in (axis, "copy", "source", *line)]
    if not layout.axes and "(" not in rows.decoder.iloc[0]:  # the value's own name says it
        common = [name for name in common if name != "decoder"]
    trials = words.span(rows.trials, "trial")
    note = ", ".join(filter(None, [f"{y.label(rows)} over {trials}", words.shared(rows, common)]))
    places = [at if axis in ("delta", "threshold") else int(at) for at in along]
    return Sheet(
        [axis, *heads], [list(row) for row in zip(places, *columns, strict=True)], [f"{note}."]
    )
