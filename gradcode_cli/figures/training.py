"""Training runs: every scheme in one figure, against rounds and against time."""

from collections.abc import Iterator
from typing import Any

import pandas

from . import axes, words
from .charts import Chart, pages
from .quantity import Quantity
from .style import GREY

PROBLEM = ("model", "data", "l2", "stragglers")
"""Schemes are compared where these agree."""

_MOST_DOTS = 40
_UNCODED = (", wait for all", ", ignore stragglers")


def with_schemes(table: Any, tuned: bool) -> Any:
    """Add `at_scheme`: all that tells one run of a problem from another, in words.

    A tuned scheme names its optimizer, even if every other won with the same.
    """
    others = ("code", "s", "delta", "decoder", "wait", "iteration", *PROBLEM)
    varying = dict.fromkeys([*axes.varying(table), *["optimizer"] * tuned])
    rest = [name for name in varying if name not in others]
    runs = table.groupby(axes.keys(table, "iteration"), sort=False)
    names = pandas.Series("", table.index, dtype=object)
    for _, rows in runs:
        names[rows.index] = _scheme(rows.assign(is_off_load=False), rest)
    return table.assign(at_scheme=names)


def _scheme(rows: Any, rest: list[str]) -> str:
    row = rows.iloc[0]
    name, usual, waits = words.code_name(row.at_code), "optimal", row.wait == "first"
    if uncoded := axes.built_in(row) == "uncoded":
        name, usual = "uncoded" + _UNCODED[bool(row.delta)] * waits, "one-step"
    needed = {
        "s": not uncoded,
        "delta": row.delta > 0 or (waits and not uncoded),
        "wait": not waits,
        "decoder": row.decoder != usual,
    }
    shown = [*(column for column in needed if needed[column]), *rest]
    own = words.described(shown, [row[f"at_{column}"] for column in shown], rows)
    return ", ".join(filter(None, [name, own])) + " (diverged)" * bool(rows.diverged.any())


def charts(table: Any, y: Quantity, both: bool = True) -> Iterator[Chart]:
    """Rounds are on the left and time on the right, where every row has a clock."""
    table = with_schemes(table, "tuned" in table).drop_duplicates(
        [*(f"at_{c}" for c in PROBLEM), "at_scheme", "iteration"]
    )
    clocked = table.time_mean.notna()
    for name, rows in (("loss", table[clocked]), ("loss-by-round", table[~clocked])):
        if rows.empty:
            continue
        timed = both and name == "loss" and y.column != "time_mean"
        sides = [("round", "iteration"), ("simulated time", "time_mean")][: 1 + timed]
        rows = pandas.concat([rows.assign(at_against=a, x=rows[column]) for a, column in sides])
        panel = [c for c in (*PROBLEM, "against") if rows[f"at_{c}"].nunique() > 1]
        own = name if clocked.any() else "loss"
        yield from pages(
            Chart(own, rows.drop(columns="at_iteration"), y, "x", panel, ["scheme"], [])
        )


def frame(ax: Any, rows: Any) -> None:
    """Show where the schemes part. An exact one falls to rounding, and a diverging one soars."""
    finite = rows[(rows.y > 0) & (rows.y < float("inf"))].sort_values("iteration")
    start, ends = finite.y.iloc[0], finite.groupby("at_scheme").y.min()
    levels = ends[ends > 1e-9 * start]
    bottom = max(ends.min() / 2, levels.min() / 100 if len(levels) else 1e-9 * start)
    last = finite.x[finite.y > bottom].max()
    if "goal" in rows:  # the race is decided there, at the end of a round
        goal = rows.goal.iloc[0]
        bottom, arrivals = min(goal / 10, start), finite[finite.y <= goal].groupby("at_scheme").x
        last = min(finite.x.max(), 1.3 * arrivals.min().max() or float("inf"))
        if finite.iteration[finite.x <= last].max() <= _MOST_DOTS:
            for line in (line for line in ax.get_lines() if line.get_marker() == ""):
                line.set(marker="o", markersize=line.get_linewidth() + 1.2, markevery=1)
        ax.axhline(goal, color=GREY, linewidth=0.7, linestyle=":", zorder=1.5)
    ax.set_ylim(bottom, 2 * min(finite.y.max(), 1000 * start))
    if last > 0:
        ax.set_xlim(0, 1.03 * last)
    if "at_against" in rows and rows.at_against.iloc[0] == "round":
        ax.xaxis.get_major_locator().set_params(integer=True)
