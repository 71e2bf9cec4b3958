"""The error against what a round costs: its time or, with no clock, the workers it waits for."""

from collections.abc import Iterator
from typing import Any

from ..base.registry import split_label
from .charts import Chart, pages, sorted_out
from .quantity import Quantity

_RULES = {"first": "first r", "error": "error target", "deadline": "deadline"}


def charts(table: Any, y: Quantity) -> Iterator[Chart]:
    """A line follows δ under `wait: first`, and the target or the deadline under the others."""
    clocked = table.time_mean.notna()
    ruled = (table.wait != "first").groupby(table.stragglers).transform("any")
    counted = ruled & ~clocked & table.survivors_mean.notna()
    for name, axis, chosen in (
        ("time", "time_mean", clocked),
        ("workers", "survivors_mean", counted),
    ):
        rows = table[chosen]
        last = rows.groupby(["code", "decoder"]).t.transform("max")
        rows = rows[rows.t.isna() | (rows.t == last)]
        if rows.empty or y.column == axis:
            continue
        rule = rows.wait.map(lambda label: _RULES[split_label(label)[0]])
        varied = rows.wait.groupby(rule).transform("nunique") > 1
        cap = rows.delta.map(lambda delta: f", δ = {delta:g}" * (delta > 0))
        lines = rows.assign(at_wait=(rule + cap).where(varied, rows.at_wait))
        chart = sorted_out(name, lines.drop(columns="at_delta"), y, axis, "code", ["wait"])
        yield from pages(chart)
