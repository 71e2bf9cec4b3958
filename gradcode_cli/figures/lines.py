"""Drawing one line: its values, its band, the exact curve where one is known, and any marks."""

from typing import Any

import numpy as np

from ..results.statistics import side_interval
from .charts import Chart
from .style import GREY, Look

Legend = dict[str, dict[str, Any]]
"""Each entry's text, with the style of its line."""

EXACT_STYLE: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": (0, (1, 2.5))}
ZERO_STYLE: dict[str, Any] = {
    "marker": "$↧$",
    "markersize": 6,
    "markeredgewidth": 0.2,
    "linestyle": "",
}
LOG_FLOOR = 1e-16
_MOST_MARKERS = 25


def line_style(look: Look, dash: Any = "-", second: bool = False) -> dict[str, Any]:
    return {
        "color": look.colour,
        "linestyle": dash,
        "linewidth": look.width,
        "marker": look.marker,
        "markersize": look.size,
        "markeredgewidth": 0.9,
        "markerfacecolor": "none" if second or look.hollow else look.colour,
    }


def draw_line(ax: Any, chart: Chart, rows: Any, style: dict[str, Any], label: str) -> Legend:
    """Draw rows that differ only along the chart's axis. Return the symbols to be explained."""
    rows = rows.sort_values(chart.axis, kind="stable")
    x, y, low, high = (rows[name].to_numpy(float) for name in (chart.axis, "y", "y_low", "y_high"))
    exact = chart.y.exact(rows) if chart.y.exact else np.full(len(x), np.nan)
    legend: Legend = {}
    colour, log = style["color"], chart.y.log
    if chart.axis in ("time_mean", "survivors_mean"):
        ax.hlines(
            y, *side_interval(rows, chart.axis.removesuffix("_mean")), color=colour, alpha=0.5
        )
    if chart.y.column == "error_mean":
        low, high = _error_band(ax, rows, x, exact, log, colour)
    y = np.where(np.isfinite(y), y, np.nan)
    if log:
        if chart.axis != "x" and (zero := (y == 0) & (high > LOG_FLOOR)).any():
            ax.plot(x[zero], high[zero], color=colour, **ZERO_STYLE)
            legend["none seen: 95% upper limit"] = {"color": GREY, **ZERO_STYLE}
        y, exact = np.where(y > 0, y, np.nan), np.where(exact > LOG_FLOOR, exact, np.nan)
        low = np.maximum(low, y / 100)
    steps = chart.axis == "error"
    if np.isfinite(y).sum() > 1:
        ax.fill_between(
            x, low, high, color=colour, alpha=0.2, linewidth=0, step="post" if steps else None
        )
    else:
        ax.vlines(x, low, high, color=colour, alpha=0.35, linewidth=4)
    every = 1 if np.isfinite(y).sum() <= _MOST_MARKERS else -(-len(x) // _MOST_MARKERS)
    own = {"drawstyle": "steps-post"} if steps else {"markevery": every, "clip_on": log}
    ax.plot(x, y, label=label, **own, **style)
    if np.isfinite(exact).any():
        legend |= _draw_exact(ax, chart, x, y, exact, dashed=style["linestyle"] != "-")
    heights = np.where(np.isfinite(y), y, high)
    mark(ax, rows, x, heights, colour, len(x) if steps else every)
    if chart.axis in ("k", "n") and rows.s.nunique() > 1:
        _write(ax, x, heights, rows.s.astype(str), colour, fontsize=6.5)
    return legend


def _error_band(ax: Any, rows: Any, x: Any, exact: Any, log: bool, colour: Any) -> tuple[Any, Any]:
    """Return the interval, or the bracket where an adversary has one."""
    y, bound = rows.y.to_numpy(float), rows.y_bound.to_numpy(float)
    # Equal trials get a cautious interval. It adds nothing to an exact value, or to a lower bound.
    known = rows.stragglers.str.startswith("adversarial") | (np.isfinite(exact) & (not log))
    settled = known & (rows.error_max - rows.error_min <= 1e-12)
    low, high = np.where(settled, y, rows.y_low), np.where(settled, y, rows.y_high)
    if (bound > y).any():
        ax.plot(x, bound, color=colour, linestyle="", marker="_", markersize=5)
    return np.where(np.isnan(bound), low, y), np.where(np.isnan(bound), high, bound)


def _draw_exact(ax: Any, chart: Chart, x: Any, y: Any, exact: Any, dashed: bool) -> Legend:
    """Dots between dashes would hide them, so beside a dashed line only the points are dotted."""
    label = "exact mean" if chart.y.column == "error_mean" else "exact law"
    if not dashed:
        lone = "+" if np.isfinite(exact).sum() == 1 else ""
        ax.plot(x, exact, marker=lone, zorder=3, label=label, **EXACT_STYLE)
        return {label: EXACT_STYLE}
    dots = {"marker": "o", "markersize": 2.2, "markeredgewidth": 0}
    ax.plot(x, exact, color="black", linestyle="", zorder=3, clip_on=False, label=label, **dots)
    alone = np.convolve(np.isnan(y), [1, 1, 1])[1:-1] > 0
    if alone.any():
        ax.plot(x, np.where(alone, exact, np.nan), zorder=1.9, **EXACT_STYLE)
    return {label: EXACT_STYLE | dots}


def mark(ax: Any, rows: Any, x: Any, y: Any, colour: Any, every: int = 1) -> None:
    """Flag the points that the footnote warns of."""
    signs = np.array(
        ["?" * a + "!" * b for a, b in zip(rows.is_doubtful, rows.is_fragile, strict=True)]
    )
    chosen = np.flatnonzero(signs)[::every]
    _write(ax, x[chosen], y[chosen], signs[chosen], colour, fontsize=8, fontweight="bold")


def _write(ax: Any, x: Any, y: Any, texts: Any, colour: Any, **font: Any) -> None:
    noted = {(text.xy[0], text.get_text()) for text in ax.texts if hasattr(text, "xy")}
    place = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
    for at, height, text in zip(x, y, texts, strict=True):
        if np.isfinite(height) and not (text.isdigit() and (at, text) in noted):
            ax.annotate(text, (at, height), color=colour, **place, **font)
