"""Colours, markers and type. The colours are from Okabe and Ito's and Paul Tol's palettes."""

from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

from matplotlib import font_manager

from ..base.registry import split_label


class Look(NamedTuple):
    colour: Any
    marker: str
    size: float = 4.5
    width: float = 1.2
    hollow: bool = False


# FRC and regular graphs share a one-step curve. A wide line and a small marker under a thin line
# and a large marker leave both in view.
_BUILT_IN = {
    "frc": Look("#E69F00", "o", 3.2, 2.6),
    "layered": Look("#9B4DCA", "D", 4.0),
    "bgc": Look("#009E73", "^"),
    "rbgc": Look("#CC79A7", "v"),
    "regular": Look("#0072B2", "s", 5.5, 1.0, hollow=True),
    "ramanujan": Look("#56B4E9", "D", 6.0, 0.8, hollow=True),
    "uniform": Look("#999933", "<"),
    "cyclic": Look("#D55E00", "P"),
    "bibd": Look("#332288", "p"),
    "graph": Look("#777777", "X"),
    "sbc": Look("#882255", ">"),
    "uncoded": Look("#555555", "x"),
}
_SPARE_COLOURS = ("#000000", "#6699CC", "#CC6677", "#997700", "#44AA99", "#AA4499", "#117733")
_SPARE_MARKERS = ("*", "h", "d", "8", "H")
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Noto Sans")

DASHES = ("-", (0, (4, 2.5)), (0, (6, 1.5, 1, 1.5)), (0, (2, 2)))
GREY = "#444444"


def code_looks(labels: Iterable[str]) -> dict[str, Look]:
    """Give each code its own look, in drawing order. Further variants of one take a spare."""
    rank = {name: i for i, name in enumerate(_BUILT_IN)}
    looks: dict[str, Look] = {}
    spare = count()
    for label in sorted(labels, key=lambda text: (rank.get(split_label(text)[0], len(rank)), text)):
        look = _BUILT_IN.get(split_label(label)[0])
        if look is None or look in looks.values():
            look = spare_look(next(spare))
        looks[label] = look
    return looks


def spare_look(i: int) -> Look:
    colour, marker = _SPARE_COLOURS[i % 7], _SPARE_MARKERS[i % 5]
    return Look(colour, marker, 7.0 if marker == "*" else 5.0)


def settings() -> dict[str, Any]:
    installed = set(font_manager.get_font_names())
    return {
        "font.family": ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)],
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#E8E8E8",
        "grid.linewidth": 0.6,
        "legend.fontsize": 8.5,
        "savefig.dpi": 200,
        "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        "svg.fonttype": "none",
        "svg.hashsalt": "gradcode",
    }
