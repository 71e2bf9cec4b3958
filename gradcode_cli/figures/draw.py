"""Every figure that a table of results gives."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..results.layout import POINT, Layout
from . import axes, charts, distribution, frontier, training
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
    found = training.charts(table, y) if layout.round else charts.charts(table, y)
    for chart in found:
        yield chart if y.own else replace(chart, name=f"{chart.name}-{y.column}")
    if y.column == "error_mean":
        yield from frontier.charts(table, y)
    if y.column == "error_mean" and trials is not None:
        known = table[[*POINT, "load", "is_doubtful", "is_off_load"]].drop_duplicates(list(POINT))
        alike = {"r": float, "t": float, "seed": "Int64"}
        yield from distribution.charts(trials.astype(alike).merge(known.astype(alike)), layout)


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
    return charts.one_panel(table, y)


def _drawable(table: Any, layout: Layout, y: Quantity) -> Any:
    table = prepared(table, layout, y)
    if table.y.isna().all():
        raise InputError(f"no row has a value in `{y.column}`; choose another column to draw.")
    return table if layout.round else table[table.y.notna()]
