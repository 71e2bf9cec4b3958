"""Which curves a table gives, and how each chart sorts them into panels, colours and dashes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..base.registry import split_label
from . import axes
from .quantity import Quantity
from .style import DASHES

PANELS_A_PAGE = 12


@dataclass(frozen=True)
class Chart:
    name: str
    rows: Any
    """With the columns that `axes.prepared` and `Quantity.added` give."""
    y: Quantity
    axis: str
    panel: list[str]
    """The columns that tell panels apart."""
    colour: list[str]
    dash: list[str]
    note: str = ""
    """How to read it, where that is not as for a curve of means."""

    def flat(self) -> "Chart":
        """Put every line in one panel."""
        return replace(self, panel=[], colour=list(dict.fromkeys([*self.colour, *self.panel])))


def charts(table: Any, y: Quantity) -> Iterator[Chart]:
    steps, rest = table[table.t.notna()], table[table.t.isna()]
    family = rest.decoder.map(lambda label: split_label(label)[0])
    for name in sorted(set(family)):
        yield from _by_axis(name, rest[family == name], y, ["decoder", "wait"])  # Figures 2 and 3
    if rest.decoder.nunique() > 1:
        yield from _by_axis("decoders", rest, y, ["decoder"], apart=["code"])  # Figure 4
    if rest.stragglers.nunique() > 1:
        yield from _by_axis("stragglers", rest, y, ["stragglers"])
    if len(steps):
        yield from pages(sorted_out("algorithmic", steps, y, "t", "delta", [], ["code"]))  # 5


def one_panel(table: Any, y: Quantity) -> Chart:
    """Hold the whole table in one panel, along the axis with the longest lines."""
    if table.t.notna().all():
        return sorted_out("algorithmic", table, y, "t", "delta", []).flat()
    axis = next(axes.views(table))[0]
    dash = ["decoder", "wait", "stragglers", "s", "threshold"]
    return sorted_out("all", axes.along(table, axis), y, axis, "code", dash).flat()


def _by_axis(
    name: str, table: Any, y: Quantity, dash: list[str], apart: Sequence[str] = ()
) -> Iterator[Chart]:
    for i, (axis, rows) in enumerate(axes.views(table)):
        own = f"{name}-by-{axis}" if i else name
        also = ["s"] if axis == "k" and not apart else []
        yield from pages(sorted_out(own, rows, y, axis, "code", [*dash, *also], apart))


def sorted_out(
    name: str,
    rows: Any,
    y: Quantity,
    axis: str,
    colour: str,
    dash: Sequence[str],
    apart: Sequence[str] = (),
) -> Chart:
    """Give dashes to those of `dash` that vary and fit, and panels to whatever else varies."""
    varying, colours = axes.varying(rows, axis), [colour]
    if colour == "code" and "code" not in apart:
        # A size that each code fixes for itself is part of its name, so that rivals share a panel.
        sizes = [c for c in ("k", "n", "s") if c in varying]
        colours += [c for c in sizes if rows.groupby("code")[f"at_{c}"].nunique().max() == 1]
        colours += ["source"] * ("source" in varying)
    dashes: list[str] = []
    for column in (*dash, "seed", "source", "copy"):
        fits = column in varying and len(axes.distinct(rows, [*dashes, column])) <= len(DASHES)
        if fits and column not in (*colours, *dashes):
            dashes.append(column)
    panel = [c for c in varying if c in apart or c not in (*colours, *dashes)]
    return Chart(name, rows, y, axis, panel, colours, dashes)


def pages(chart: Chart) -> Iterator[Chart]:
    panels = axes.distinct(chart.rows, chart.panel)
    if len(panels) <= PANELS_A_PAGE:
        yield chart
        return
    page = {values: i // PANELS_A_PAGE for i, values in enumerate(panels)}
    own = zip(*(chart.rows[f"at_{column}"] for column in chart.panel), strict=True)
    for number, rows in chart.rows.assign(page=[page[values] for values in own]).groupby("page"):
        yield replace(chart, name=f"{chart.name}-page-{number + 1}", rows=rows)
