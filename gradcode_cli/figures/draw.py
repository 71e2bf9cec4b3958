"""Every figure that a table of results gives."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..results.layout import Layout
from . import axes, charts, distribution, frontier, round_time, training, words
from .charts import Chart
from .quantity import Quantity


def prepared(table: Any, layout: Layout, y: Quantity) -> Any:
    """Add what charts and tables need. A row that several files hold counts once."""
    if "source" in table and "version" in table:
        longest = table.reset_index(drop=True).sort_values("trials", kind="stable")
        copies = longest.duplicated([*layout.point, "version"], keep="last") & longest.seed.notna()
        table = longest[~copies].sort_index()
    table = y.added(axes.prepared(table, layout), layout)
    return table.assign(y_bound=table.bound_mean if y.column == "error_mean" else np.nan)


def every_chart(table: Any, layout: Layout, y: Quantity, trials: Any = None) -> Iterator[Chart]:
    """`trials` is the per-trial table of these results, if there is one."""
    table = _drawable(table, layout, y)
    found = training.charts(table, y) if layout.round else _curves(table, y)
    for chart in found:
        yield chart if y.own else replace(chart, name=f"{chart.name}-{y.column}")
    if y.column == "error_mean":
        yield from frontier.charts(table, y)
    if y.column == "error_mean" and trials is not None:
        known = table[[*layout.point, "load", "is_doubtful", "is_off_load"]].drop_duplicates(
            list(layout.point)
        )
        alike = {"r": float, "t": float, "seed": "Int64"}
        yield from distribution.charts(trials.astype(alike).merge(known.astype(alike)), layout)


def _curves(table: Any, y: Quantity) -> Iterator[Chart]:
    """A rule that was run at one δ alone makes no curve along δ, so it stands by its time."""
    timed = list(round_time.charts(table, y)) if "time_mean" in table else []
    yield from charts.charts(table[~_by_time_alone(table, timed)], y)
    yield from timed


def _by_time_alone(table: Any, timed: list[Chart]) -> Any:
    drawn = table.index.isin([index for chart in timed for index in chart.rows.index])
    sizes = table.groupby("wait")[["delta", "k", "n", "s"]].transform("nunique").max(axis=1)
    return drawn & (table.wait != "first") & (sizes == 1)


def one_panel(table: Any, layout: Layout, y: Quantity) -> Chart:
    table = _drawable(table, layout, y)
    if layout.round:
        return next(
            training.charts(table.assign(time_mean=table.time_mean.fillna(0)), y, False)
        ).flat()
    if table.t.notna().any() and table.t.isna().any():
        raise InputError(
            "algorithmic rows are drawn against t and the others are not, so they cannot share "
            "one `ax`. Pass table[table.t.isna()] or table[table.t.notna()], or leave `ax` out."
        )
    timed = list(round_time.charts(table, y)) if "time_mean" in table else []
    if len(timed) == 1 and _by_time_alone(table, timed).any():
        return timed[0].flat()
    return charts.one_panel(table, y)


def _drawable(table: Any, layout: Layout, y: Quantity) -> Any:
    table = prepared(table, layout, y)
    table["at_wait"] = table.wait.map(words.rule).where(table.at_wait != "", "").astype(object)
    if table.y.isna().all():
        raise InputError(f"no row has a value in `{y.column}`; choose another column to draw.")
    return table if layout.round else table[table.y.notna()]
