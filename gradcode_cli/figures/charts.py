"""Which figures a table gives, and how each sorts its lines into panels, colours and dashes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..base.registry import split_label
from . import axes
from .style import DASHES

PANELS_A_PAGE = 12


@dataclass(frozen=True)
class Chart:
    name: str
    rows: Any
    axis: str
    panel: list[str]
    """The columns that tell panels apart."""
    colour: list[str]
    dash: list[str]


def charts(table: Any) -> Iterator[Chart]:
    table = axes.prepared(table)
    steps, rest = table[table.t.notna()], table[table.t.isna()]
    family = rest.decoder.map(lambda label: split_label(label)[0])
    for name in sorted(set(family)):
        yield from _by_axis(name, rest[family == name], ["decoder"])  # Figures 2 and 3
    if rest.decoder.nunique() > 1:
        yield from _by_axis("decoders", rest, ["decoder"], apart=["code"])  # Figure 4
    if rest.stragglers.nunique() > 1:
        yield from _by_axis("stragglers", rest, ["stragglers"])
    if len(steps):
        yield from _pages(_chart("algorithmic", steps, "t", "delta", [], ["code"]))  # Figure 5


def _by_axis(name: str, table: Any, dash: list[str], apart: Sequence[str] = ()) -> Iterator[Chart]:
    for i, (axis, rows) in enumerate(axes.views(table)):
        own = f"{name}-by-{axis}" if i else name
        also = ["s"] if axis == "k" and not apart else []
        yield from _pages(_chart(own, rows, axis, "code", [*dash, *also], apart))


def _chart(
    name: str, rows: Any, axis: str, colour: str, dash: list[str], apart: Sequence[str]
) -> Chart:
    varying = [c for c in axes.IDENTITY if c != axis and rows[f"at_{c}"].nunique() > 1]
    colours = [colour]
    if colour == "code" and not apart:
        # A size that each code fixes for itself is part of its name, so that rivals share a panel.
        sizes = [c for c in ("k", "n", "s") if c in varying]
        colours += [c for c in sizes if rows.groupby("code")[f"at_{c}"].nunique().max() == 1]
    dashes: list[str] = []
    for column in (*dash, "seed", "copy"):
        if (
            column in varying
            and column not in colours
            and len(distinct(rows, [*dashes, column])) <= len(DASHES)
        ):
            dashes.append(column)
    panel = [c for c in varying if c in apart or c not in (*colours, *dashes)]
    return Chart(name, rows, axis, panel, colours, dashes)


def distinct(rows: Any, columns: Sequence[str]) -> list[tuple[Any, ...]]:
    """List the combinations of values, numbers in order and before words."""
    found = set(zip(*(rows[f"at_{column}"] for column in columns), strict=True)) or {()}
    return sorted(found, key=lambda values: [_rank(value) for value in values])


def _rank(value: Any) -> tuple[Any, ...]:
    return (1, value.startswith("adversarial"), value) if isinstance(value, str) else (0, 0, value)


def where(rows: Any, columns: Sequence[str], values: Sequence[Any]) -> Any:
    for column, value in zip(columns, values, strict=True):
        rows = rows[rows[f"at_{column}"] == value]
    return rows


def _pages(chart: Chart) -> Iterator[Chart]:
    panels = distinct(chart.rows, chart.panel)
    if len(panels) <= PANELS_A_PAGE:
        yield chart
        return
    page = {values: i // PANELS_A_PAGE for i, values in enumerate(panels)}
    own = zip(*(chart.rows[f"at_{column}"] for column in chart.panel), strict=True)
    for number, rows in chart.rows.assign(page=[page[values] for values in own]).groupby("page"):
        yield replace(chart, name=f"{chart.name}-page-{number + 1}", rows=rows)
