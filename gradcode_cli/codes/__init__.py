"""The table of codes. A new code is one drawing function and one entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import values
from ..errors import InputError, brief
from ..registry import REQUIRED, Entry, Late, Parameter, Registry
from . import existence


@dataclass(frozen=True, kw_only=True, eq=False)
class Code(Entry):
    draw: Callable[..., Any]
    """(k, n, s, states, **parameters) → `Columns`: a matrix per row of states, or one for all."""
    obstacle: Callable[..., str | None] = lambda k, n, s, **parameters: None
    """(k, n, s, **parameters) → why no such code exists and what would work, or None."""
    random: bool = True
    weighted: bool = False
    """Whether it may have entries other than 0 and 1."""
    seconds: Callable[[int, int, int], float] = lambda k, n, s: 8e-9 * n * s
    """The rough time to draw one matrix."""
    shape: tuple[int, int, int] | None = None
    """The k, n and s of a matrix from a file."""


def _orientation(value: object) -> str:
    word = values.plain_name(value).removesuffix("s").replace("column", "col")
    if word not in ("row", "col"):
        raise InputError(f"{brief(value)} is not an orientation; write rows or columns.")
    return "rows" if word == "row" else "columns"


CODES = Registry(
    "code",
    Code(
        name="frc",
        summary="Fractional repetition: k/s blocks of tasks, each held by its own workers.",
        draw=Late("codes.designs:frc"),
        obstacle=existence.frc,
        random=False,
    ),
    Code(
        name="bgc",
        summary="Bernoulli: each entry is 1 with probability s/k.",
        draw=Late("codes.independent:bgc"),
    ),
    Code(
        name="rbgc",
        summary="Regularised Bernoulli: a worker with over 2s tasks keeps s of them.",
        draw=Late("codes.independent:rbgc"),
    ),
    Code(
        name="regular",
        summary="The adjacency matrix of a random simple s-regular graph.",
        draw=Late("codes.graphs:regular"),
        obstacle=existence.regular,
        seconds=lambda k, n, s: (1e-8 if k < 1e5 else 5e-8) * n * s,
    ),
    Code(
        name="ramanujan",
        summary="A random regular graph, redrawn until λ ≤ 2√(s−1).",
        draw=Late("codes.graphs:ramanujan"),
        obstacle=existence.ramanujan,
        seconds=lambda k, n, s: 6e-7 * k * s * max(1, (k / 100) ** 0.33),
    ),
    Code(
        name="uniform",
        summary="Each worker draws s tasks uniformly.",
        parameters=(
            Parameter(
                "replace", values.boolean, False, "draw with replacement; repeats count once"
            ),
        ),
        draw=Late("codes.independent:uniform"),
    ),
    Code(
        name="cyclic",
        summary="The cyclic exact code: no error with up to s−1 stragglers.",
        draw=Late("codes.cyclic:cyclic"),
        obstacle=existence.cyclic,
        weighted=True,
        seconds=lambda k, n, s: 5e-5 + k * (1.5e-8 * s**2 + 3e-11 * s**3),
    ),
    Code(
        name="bibd",
        summary="A projective plane: s−1 a prime power, k = n = s²−s+1.",
        draw=Late("codes.designs:bibd"),
        obstacle=existence.bibd,
        random=False,
    ),
    Code(
        name="graph",
        summary="Tasks are the vertices of a random regular graph, workers its edges; s = 2.",
        draw=Late("codes.graphs:graph"),
        obstacle=existence.graph,
    ),
    Code(
        name="sbc",
        summary="Stochastic block: Bernoulli(p) in FRC's blocks, and mean load s.",
        parameters=(Parameter("p", values.fraction, 0.85, "the density inside the blocks"),),
        draw=Late("codes.independent:sbc"),
        obstacle=existence.sbc,
    ),
    Code(
        name="file",
        summary="Your own matrix, from text, .npy, .npz, .mtx or .mat.",
        parameters=(
            Parameter("path", values.text, REQUIRED, "the file, relative to the config"),
            Parameter("workers", _orientation, None, "rows or columns; needed unless symmetric"),
            Parameter("header", values.boolean, None, "whether the first row is labels", False),
            Parameter("index", values.boolean, None, "whether the first column is labels", False),
            Parameter("variable", values.text, None, "which array of a .mat or .npz file"),
        ),
        draw=Late("codes.given:unread"),
        random=False,
    ),
)
