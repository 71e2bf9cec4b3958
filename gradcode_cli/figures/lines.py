"""Drawing one line: its means, its 95% band, and the exact curve where one is known."""

from typing import Any

import numpy as np

from ..maths.theory.curves import exact_mean
from .style import Look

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


def draw_line(
    ax: Any, rows: Any, axis: str, style: dict[str, Any], label: str, log: bool, theory: bool
) -> set[str]:
    """Draw rows that differ only along `axis`. Return which of "exact" and "zero" it used."""
    rows = rows.sort_values(axis)
    x, mean, low, high = (
        rows[name].to_numpy(float) for name in (axis, "error_mean", "error_low", "error_high")
    )
    used, colour = set(), style["color"]
    exact = _exact(rows) if theory else np.full(len(x), np.nan)
    # Equal trials get a cautious interval. It adds nothing to an exact value, or to a lower bound.
    known = rows.stragglers.str.startswith("adversarial") | (np.isfinite(exact) & (not log))
    settled = known & (rows.error_max - rows.error_min <= 1e-12)
    low, high = np.where(settled, mean, low), np.where(settled, mean, high)
    if log:
        if (zero := (mean == 0) & (high > 0)).any():
            ax.plot(x[zero], high[zero], color=colour, **ZERO_STYLE)
            used.add("zero")
        mean, exact = np.where(mean > 0, mean, np.nan), np.where(exact > LOG_FLOOR, exact, np.nan)
        low = np.maximum(low, mean / 100)
    if np.isfinite(mean).sum() > 1:
        ax.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    else:
        ax.vlines(x, low, high, color=colour, alpha=0.35, linewidth=4)
    every = 1 if log and np.isnan(mean).any() else -(-len(x) // _MOST_MARKERS)
    ax.plot(x, mean, label=label, markevery=every, clip_on=False, **style)
    if np.isfinite(exact).any():
        lone = "+" if np.isfinite(exact).sum() == 1 else ""
        ax.plot(x, exact, marker=lone, zorder=3, label="exact mean", **EXACT_STYLE)
        used.add("exact")
    if axis != "s" and rows.s.nunique() > 1:
        noted = {(text.xy[0], text.get_text()) for text in ax.texts}
        for at, height, s in zip(x, np.where(np.isnan(mean), high, mean), rows.s, strict=True):
            place = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
            if (at, str(s)) not in noted:
                ax.annotate(str(s), (at, height), fontsize=6.5, color=colour, **place)
    return used


def _exact(rows: Any) -> np.ndarray:
    columns = (
        rows[name].tolist() for name in ("code", "k", "n", "s", "delta", "stragglers", "decoder")
    )
    return np.array([exact_mean(*point) for point in zip(*columns, strict=True)], dtype=float)
