"""Drawing one panel of a chart."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker

from ..base.registry import split_label
from . import frontier, training, words
from .axes import distinct, where
from .charts import Chart
from .lines import LOG_FLOOR, Legend, draw_line, line_style
from .style import DASHES, GREY, Look, spare_look

Looks = dict[str, Look]


def draw_panel(ax: Any, chart: Chart, rows: Any, looks: Looks) -> tuple[Legend, Legend]:
    """Draw some of a chart's rows. Return the legend of its colours, and of its other symbols."""
    if chart.y.log:
        ax.set_yscale("log")
    colours: Legend = {}
    symbols: Legend = {}
    if chart.axis == "mean":
        rows = frontier.judged(rows)
    for values, look, dash in _colours(chart, looks):
        own = where(rows, chart.colour, values)
        if own.empty:
            continue
        name = words.described(chart.colour, values, where(chart.rows, chart.colour, values))
        if chart.colour[0] in chart.panel:  # alone in its panel, it has no other code to clear
            look = Look(look.colour, look.marker, 4.5, 1.5)
        else:
            colours[name] = line_style(look, dash, dash != "-")
        if chart.axis == "mean":
            colours[name] = frontier.point_style(look)
            symbols |= frontier.draw_point(ax, own, look, name)
            continue
        for j, kind in enumerate(distinct(chart.rows, chart.dash)):
            if len(line := where(own, chart.dash, kind)):
                label = ", ".join(filter(None, [name, words.described(chart.dash, kind, line)]))
                style = line_style(look, DASHES[j] if j else dash, second=j > 0 or dash != "-")
                symbols |= draw_line(ax, chart, line, style, label)
    _scale(ax, chart, rows)
    return colours, symbols


def dash_legend(chart: Chart) -> Legend:
    look = Look(GREY, "o" if "code" in chart.panel else "")
    return {
        words.described(chart.dash, values, chart.rows): line_style(look, DASHES[j], j > 0)
        for j, values in enumerate(distinct(chart.rows, chart.dash) if chart.dash else ())
    }


def _colours(chart: Chart, looks: Looks) -> Iterator[tuple[tuple[Any, ...], Look, Any]]:
    """Give each colour's values a look. A code's further lines take dashes, or spare looks."""
    found = distinct(chart.rows, chart.colour)
    codes = {values: where(chart.rows, chart.colour, values).code.iloc[0] for values in found}
    if chart.colour[0] not in ("code", "scheme"):
        for i, values in enumerate(found):
            shade = colormaps["viridis"](0.85 * i / max(len(found) - 1, 1))
            yield values, Look(shade, looks[codes[values]].marker, 3), "-"
        return
    seen: list[str] = []
    families = [split_label(label)[0] for label in looks]
    for values in sorted(found, key=lambda v: families.index(split_label(codes[v])[0])):
        look, before = looks[codes[values]], seen.count(codes[values])
        seen.append(codes[values])
        if before and (chart.dash or chart.axis == "mean" or before >= len(DASHES)):
            look, before = spare_look(len(looks) + len(seen)), 0
        if chart.axis in ("x", "error"):
            look = Look(look.colour, "", width=max(look.width, 1.3))
        yield values, look, DASHES[before]


def _scale(ax: Any, chart: Chart, rows: Any) -> None:
    axis = chart.axis
    if axis == "mean":
        frontier.finish(ax, rows)
    elif axis in ("k", "n", "s") and rows[axis].max() >= 30 * rows[axis].min():
        ax.set_xscale("log")
    elif axis == "time_mean" and 0 < 4 * rows[axis].min() < rows[axis].max():
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 3, 5)))
        ax.xaxis.set(major_formatter="{x:g}", minor_formatter=ticker.NullFormatter())
    elif axis in ("k", "n", "s", "t"):
        steps = [1, 2, 5, 10]
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=steps, min_n_ticks=1))
    elif axis == "error" and rows.error.max() > 100:
        ax.set_xscale("symlog", linthresh=1)
        ax.xaxis.get_major_locator().set_params(numticks=5)
    elif axis == "error":
        ax.locator_params("x", nbins=4)
    if not chart.y.log:
        ax.set_ylim(bottom=None if chart.y.column.startswith("test_") else 0)
    elif not np.isfinite(ax.dataLim.y1):
        ax.set_ylim(1e-6, 1)
        ax.text(0.5, 0.5, "no value is above 0", transform=ax.transAxes, ha="center", color=GREY)
    elif chart.y.column == "excess_mean":
        training.frame(ax, rows)
    elif chart.y.column == "p_mean" and ax.dataLim.y1 > LOG_FLOOR:
        ax.set_ylim(max(ax.dataLim.minposy / 3, LOG_FLOOR), 3)
