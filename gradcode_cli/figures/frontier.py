"""The frontier: each code's mean error against the bracket on its worst case."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from . import axes, words
from .charts import Chart, pages, sorted_out
from .lines import Legend, mark
from .quantity import Quantity
from .style import GREY, Look

_FRONT_STYLE: dict[str, Any] = {"color": "#BBBBBB", "linewidth": 1.0}
_UNSEEN_STYLE: dict[str, Any] = {"marker": "$←$", "markersize": 8, "markeredgewidth": 0.2}


def charts(table: Any, y: Quantity) -> Iterator[Chart]:
    """Pair each attacked row with the same point under random stragglers."""
    attacked = table[
        table.stragglers.str.startswith("adversarial") & (table.r > 0) & (table.r < table.n)
    ]
    model = "random" if (table.stragglers == "random").any() else "iid"
    shared = [key for key in axes.keys(table) if key not in ("at_stragglers", "at_seed", "at_copy")]
    plain = (
        table[table.stragglers == model].sort_values("trials").drop_duplicates(shared, keep="last")
    )
    own = {"y": "mean", "y_low": "mean_low", "y_high": "mean_high", "trials": "mean_trials"}
    flags = {"is_doubtful": "mean_doubtful", "is_fragile": "mean_fragile"}
    strongest = attacked.sort_values("y").drop_duplicates(shared, keep="last")
    rows = strongest.merge(plain[[*shared, *own, *flags]].rename(columns=own | flags), on=shared)
    rows = rows.drop(columns=["at_stragglers", "at_seed", "at_copy"])
    if rows.empty:
        return
    rows = axes.some_deltas(rows.assign(**{a: rows[a] | rows[b] for a, b in flags.items()}))
    note = (
        f"Means of {words.span(rows.mean_trials, 'trial')} with {model} stragglers and 95% "
        f"intervals, and of {words.span(rows.trials, 'attack')}. A bar runs from the worst error "
        "found, a lower bound on the worst case, up to a proven upper bound. "
        "The grey line joins the best codes, and a hollow one is beaten on both counts"
    )
    chart = sorted_out("frontier", rows, replace(y, log=False), "mean", "code", [])
    yield from pages(replace(chart, note=note))


def judged(rows: Any) -> Any:
    """Add `beaten`: another code is no worse on either count, and clearly better on one.

    Means whose intervals overlap decide nothing, so a tie that was not resolved leaves both.
    """
    low, high, worst = (
        rows[name].to_numpy(float)[:, None] for name in ("mean_low", "mean_high", "y")
    )
    return rows.assign(beaten=((low > high.T) & (worst * (1 + 1e-9) >= worst.T)).any(axis=1))


def point_style(look: Look, beaten: bool = False) -> dict[str, Any]:
    return {
        "color": look.colour,
        "linestyle": "",
        "marker": look.marker,
        "markersize": look.size + 1.5 * (look.size < 5),
        "markerfacecolor": "white" if beaten else look.colour,
    }


def _place(rows: Any) -> Any:
    """A mean of 0 has no place on a log axis, so it stands at its upper limit."""
    return rows["mean"].where(rows["mean"] > 0, rows.mean_high).to_numpy(float)


def draw_point(ax: Any, rows: Any, look: Look, label: str) -> Legend:
    x, y, seen = _place(rows), rows.y.to_numpy(float), (rows["mean"] > 0).to_numpy()
    ax.hlines(
        y[seen],
        np.maximum(rows.mean_low, x / 100)[seen],
        rows.mean_high[seen],
        color=look.colour,
        linewidth=0.8,
    )
    ax.vlines(x, y, rows.y_bound.fillna(rows.y), color=look.colour, linewidth=2.2, alpha=0.55)
    ax.plot(x, rows.y_bound, color=look.colour, linestyle="", marker="_", markersize=7)
    ax.plot(x, y, label=label, zorder=3, **point_style(look, rows.beaten.all()))
    mark(ax, rows, x, y, look.colour)
    if seen.all():
        return {}
    for at in zip(x[~seen], y[~seen], strict=True):
        arrow = {"arrowstyle": "<-", "color": look.colour, "linewidth": 0.9, "shrinkB": 0}
        ax.annotate("", at, (-20, 0), textcoords="offset points", arrowprops=arrow)
    return {"no error seen: 95% upper limit": {"color": GREY, "linestyle": "", **_UNSEEN_STYLE}}


def finish(ax: Any, rows: Any) -> None:
    """Draw the staircase below and left of which no code was found."""
    x, widest = _place(rows), rows.mean_high.max()
    left, right = 0, 1.15 * widest
    if widest > 20 * x.min() or not (rows["mean"] > 0).all():
        ax.set_xscale("log")
        left, right = min(x.min() / 8, widest / 100), 2.5 * widest
    order = np.argsort(x)
    steps = np.minimum.accumulate(rows.y.to_numpy(float)[order])
    ax.step([*x[order], right], [*steps, steps[-1]], where="post", zorder=1.5, **_FRONT_STYLE)
    top = 1.08 * max(rows.y.max(), rows.y_bound.fillna(0).max()) or 1.0
    ax.set(xlim=(left, right), ylim=(0, top))
