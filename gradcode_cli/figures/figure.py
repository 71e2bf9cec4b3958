"""Laying a chart out as panels, a legend and a footnote."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from . import words
from .charts import Chart, distinct, where
from .lines import EXACT_STYLE, ZERO_STYLE, draw_line, line_style
from .style import DASHES, GREY, Look

_PLAIN: dict[str, Any] = {"parse_math": False}


def render(chart: Chart, looks: dict[str, Look], log: bool, theory: bool) -> Figure:
    panels = distinct(chart.rows, chart.panel)
    if chart.panel[:1] == ["code"]:
        panels.sort(key=lambda values: list(looks).index(values[0]))
    across = _across(panels)
    down = -(-len(panels) // across)
    figure = Figure(layout="constrained")
    grid = figure.subplots(down, across, squeeze=False)
    legend: dict[str, dict[str, Any]] = {}
    used: set[str] = set()
    for i, (ax, values) in enumerate(zip(grid.flat, panels, strict=False)):
        rows = where(chart.rows, chart.panel, values)
        used |= draw_panel(ax, chart, rows, looks, log, theory, legend)
        ax.set_title(textwrap.fill(words.described(chart.panel, values, rows), 44), **_PLAIN)
        if i % across == 0:
            ax.set_ylabel(words.error_axis(chart.rows), **_PLAIN)
        if i + across >= len(panels):
            ax.set_xlabel(words.AXES[chart.axis])
    for ax in grid.flat[len(panels) :]:
        ax.remove()
    if not log and "decoder" not in chart.panel:
        _share_height(figure.axes)
    for j, values in enumerate(distinct(chart.rows, chart.dash) if chart.dash else ()):
        look = Look(GREY, "o" if "code" in chart.panel else "")
        legend[words.described(chart.dash, values, chart.rows)] = line_style(look, DASHES[j], j > 0)
    if "exact" in used:
        legend["exact mean"] = EXACT_STYLE
    if "zero" in used:
        legend["no error seen: 95% upper limit"] = {"color": GREY, **ZERO_STYLE}
    _finish(figure, chart, legend, 5.0 if across == 1 else max(7.0, 2.6 * across), down)
    return figure


def _share_height(panels: list[Any]) -> None:
    """Give the panels one scale, unless that would flatten one of them."""
    tops = [ax.get_ylim()[1] for ax in panels]
    if max(tops) < 12 * min(tops):
        for ax in panels:
            ax.set_ylim(top=max(tops))


def _across(panels: list[tuple[Any, ...]]) -> int:
    """Start a new row where the first column changes, if that gives a tidy grid."""
    per_row = len(panels) / len({values[:1] for values in panels})
    if per_row in (2, 3, 4) and len(panels) / per_row <= 4:
        return int(per_row)
    return 2 if len(panels) == 4 else min(len(panels), 3)


def draw_panel(
    ax: Any,
    chart: Chart,
    rows: Any,
    looks: dict[str, Look],
    log: bool,
    theory: bool,
    legend: dict[str, dict[str, Any]],
) -> set[str]:
    """Draw some of a chart's rows on `ax`, and note their colours in `legend`."""
    _scale(ax, chart.axis, rows, log)
    colours, dashes = distinct(chart.rows, chart.colour), distinct(chart.rows, chart.dash)
    if chart.colour[0] == "code":
        colours.sort(key=lambda values: list(looks).index(values[0]))
    used: set[str] = set()
    for i, colour in enumerate(colours):
        own = where(rows, chart.colour, colour)
        if own.empty:
            continue
        look, name = looks[own.code.iloc[0]], words.described(chart.colour, colour, own)
        if chart.colour[0] != "code":
            look = Look(colormaps["viridis"](0.85 * i / max(len(colours) - 1, 1)), look.marker, 3)
        if chart.colour[0] in chart.panel:  # alone in its panel, it has no other code to clear
            look = Look(look.colour, look.marker, 4.5, 1.5)
        else:
            legend.setdefault(name, line_style(look))
        for j, values in enumerate(dashes):
            if len(line := where(own, chart.dash, values)):
                label = ", ".join(filter(None, [name, words.described(chart.dash, values, line)]))
                style = line_style(look, DASHES[j], second=j > 0)
                used |= draw_line(ax, line, chart.axis, style, label, log, theory)
    if not log:
        ax.set_ylim(bottom=0)
    elif not np.isfinite(ax.dataLim.y1):
        ax.set_ylim(1e-6, 1)
        ax.text(0.5, 0.5, "every error is 0", transform=ax.transAxes, ha="center", color=GREY)
    return used


def _scale(ax: Any, axis: str, rows: Any, log: bool) -> None:
    if log:
        ax.set_yscale("log")
    if axis in ("k", "n", "s") and rows[axis].max() >= 30 * rows[axis].min():
        ax.set_xscale("log")
    elif axis != "delta":
        ax.xaxis.set_major_locator(
            ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        )


def _finish(
    figure: Figure, chart: Chart, legend: dict[str, dict[str, Any]], width: float, down: int
) -> None:
    labels = [textwrap.fill(label, int(width * 11)) for label in legend]
    lines = _legend_lines(labels, width)
    note = textwrap.fill(words.footnote(chart), int(width * 17))
    panel = 3.0 if down == 1 else 2.2
    figure.set_size_inches(width, down * panel + 0.2 * lines + 0.14 * note.count("\n") + 0.35)
    figure.supxlabel(note, fontsize=7.5, color=GREY, **_PLAIN)
    if legend:
        handles = [Line2D([], [], **style) for style in legend.values()]
        layout: dict[str, Any] = {
            "ncols": -(-len(labels) // lines),
            "columnspacing": 1.4,
            "handlelength": 3.0,
        }
        box = figure.legend(
            handles, ["-"] * len(labels), loc="outside upper center", frameon=False, **layout
        )
        for text, label in zip(box.get_texts(), labels, strict=True):
            text.set(text=label, **_PLAIN)  # set late, as a leading _ would hide the entry


def _legend_lines(labels: list[str], width: float) -> int:
    """Return the fewest lines in which the legend fits, filled column by column."""
    for lines in range(1, len(labels)):
        columns = [labels[first : first + lines] for first in range(0, len(labels), lines)]
        if sum(0.56 + 0.066 * max(map(len, column)) for column in columns) < width:
            return lines
    return len(labels)
