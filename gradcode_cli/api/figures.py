"""Drawing results."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas

from ..base.console import Console
from ..base.errors import InputError
from ..figures import distribution, draw, files, race
from ..figures.figure import render, render_on
from ..figures.notebook import Figures
from ..figures.quantity import Quantity
from ..figures.style import code_looks
from ..measures import LAYOUTS
from ..results.folders import read_all
from ..results.layout import POINT, Layout
from .sweeps import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(
    table: pandas.DataFrame | PathLike | Sequence[PathLike],
    y: str | None = None,
    ax: "Axes | None" = None,
    log: bool = False,
    *,
    theory: bool = True,
) -> "list[Figure]":
    """Draw a table, or the results at some paths together, and return the figures.

    They are those of `gradcode plot`, and a notebook shows them at once. `y` is the column to
    draw: by default `error_mean`, or the main result of another measure. With `ax`, every line is
    drawn on it. No file is written, and Matplotlib's backend and rcParams are left alone.
    """
    if ax is not None and not hasattr(ax, "fill_between"):
        raise InputError("`ax` is not one Matplotlib Axes; pass one, such as axes[0].")
    if not isinstance(table, pandas.DataFrame):
        stored = read_all(_paths(table), LAYOUTS, Console().warn, trials_too=True)
        if ax is None:
            options = files.Options(y, log, theory, together=True)
            return Figures((figure for _, figure in files.figures_of(stored, options)), show=True)
        table = pandas.concat(files.sources(stored))
    if table.empty:
        raise InputError("the table has no rows to draw; check how it was filtered.")
    table = table.assign(wait=table.wait.fillna("first") if "wait" in table else "first")
    if {*POINT, "trial", "error"} <= set(table):
        charts = list(distribution.charts(table, LAYOUTS[0]))
        if ax is not None and len(charts) > 1:
            raise InputError("these trials give several figures; pass those of one decoder and δ.")
        charts = charts if ax is None else [charts[0].flat()]
    else:
        parts = [
            (rows, layout, Quantity.of(layout, y, log, theory)) for rows, layout in _measures(table)
        ]
        if ax is not None and len(parts) > 1:
            raise InputError("the table holds several measures; draw each on an `ax` of its own.")
        found = [chart for part in parts for chart in draw.every_chart(*part)] if ax is None else []
        charts = found or [draw.one_panel(*parts[0])]
    looks = code_looks(set(table.code))
    if ax is None:
        return Figures((render(chart, looks) for chart in charts), show=True)
    render_on(ax, charts[0], looks)
    whole: Any = ax.figure
    return Figures([whole.figure], show=False)


def _paths(given: Any) -> list[Path]:
    paths = list(given) if isinstance(given, list | tuple) else [given]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("pass a table of results or a path; join tables with pandas.concat.")
    return [Path(path) for path in paths]


def _measures(table: pandas.DataFrame) -> Iterator[tuple[pandas.DataFrame, Layout]]:
    """Split a table by measure, as `load` may have put several together."""
    found = [layout for layout in LAYOUTS if set(layout.core) <= set(table)]
    if not found:
        nearest = min((set(layout.core) - set(table) for layout in LAYOUTS), key=len)
        raise InputError(
            f"the table lacks the columns {', '.join(sorted(nearest))}; "
            "pass rows from `sweep` or `load` with all their columns."
        )
    for layout in found:
        if len(rows := table[table[next(iter(layout.reported))].notna()]):
            rows = rows.assign(**{name: math.nan for name in layout.shown if name not in rows})
            rows = race.readable(rows, False, None, Console().warn) if layout.round else rows
            yield rows, layout
