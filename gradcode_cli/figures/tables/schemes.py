"""A row for each training scheme: how fast its rounds are, where it ends, and when it arrives."""

from collections.abc import Iterator
from math import inf, log10
from typing import Any

from ...results.layout import Layout
from .. import axes, training, words
from ..draw import prepared
from ..quantity import Quantity
from .sheet import Estimate, Sheet


def sheets(table: Any, layout: Layout, target: float | None) -> Iterator[Sheet]:
    table = training.with_schemes(prepared(table, layout, Quantity.of(layout, None, False, False)))
    for problem in axes.distinct(table, training.PROBLEM):
        rows = axes.where(table, training.PROBLEM, problem)
        goal = target or _default_target(rows)
        heads = ["scheme", "trials", "rounds", "time a round", "final excess loss"]
        heads += [f"rounds to {goal:g}", f"time to {goal:g}"]
        runs = (axes.where(rows, ["scheme"], name) for name in axes.distinct(rows, ["scheme"]))
        common = words.shared(rows, [*training.PROBLEM, "optimizer", "k", "n"])
        note = f"The target is a mean excess loss of {goal:g}; --target sets another."
        yield Sheet(heads, [_row(run, layout, goal) for run in runs], [f"{common}.", note])


def _default_target(rows: Any) -> float:
    """Return the power of ten nearest to a three-hundredth of the excess at the start."""
    start = rows.sort_values("iteration").excess_mean.iloc[0]
    return 10.0 ** round(log10(start / 300)) if 0 < start < inf else 1e-3


def _row(run: Any, layout: Layout, goal: float) -> list[Any]:
    run = run.sort_values("iteration")
    last, arrived = run.iloc[-1], run[run.excess_mean <= goal]
    name = words.described(["scheme"], [last.at_scheme], run)
    pace = last.time_mean / last.iteration if last.iteration else None
    final = Estimate(last.excess_mean, None, "?" * bool(run.is_doubtful.any()))
    row = [name, int(last.trials), int(last.iteration), pace]
    if last.diverged:
        return [*row, "diverged", None, None]
    if arrived.empty:
        return [*row, final, "not reached", "not reached"]
    return [*row, final, int(arrived.iteration.iloc[0]), arrived.time_mean.iloc[0]]
