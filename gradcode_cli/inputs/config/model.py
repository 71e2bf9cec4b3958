"""What a checked config holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from ...base.registry import Choice
from ...maths.codes import Code
from ...maths.codes.instance import Instance
from ...maths.decoders import Decoder
from ...maths.stragglers import Stragglers


@dataclass(frozen=True, kw_only=True)
class Grid:
    """One entry of `sweeps`, with the top-level keys filled in. Its points are the product."""

    code: tuple[Choice[Code], ...]
    k: tuple[int, ...] = ()
    n: tuple[int, ...] = ()
    s: tuple[int, ...] = ()
    delta: tuple[float, ...]
    decoder: tuple[Choice[Decoder], ...]
    stragglers: tuple[Choice[Stragglers], ...]
    seed: int = 0
    trials: int = 1000
    precision: float | None = None
    keep_trials: bool = False

    def instances(self) -> Iterator[Instance]:
        for code in self.code:
            for k, n, s in product(*self._axes(code)):
                yield Instance(code, k, n or k, s, self.seed)

    def size(self) -> int:
        """Count the points without listing them."""
        shapes = sum(len(k) * len(n) * len(s) for k, n, s in map(self._axes, self.code))
        rows = sum(map(steps, self.decoder))
        return shapes * len(self.delta) * len(self.stragglers) * rows

    def _axes(self, code: Choice[Code]) -> tuple[tuple[int, ...], ...]:
        if shape := code.entry.shape:
            return (shape[0],), (shape[1],), self.s or (shape[2],)
        return self.k, self.n or (0,), self.s

    def resolved(self) -> dict[str, Any]:
        """Write the grid out as a config would, with every default filled in."""
        found = {key: value for key, value in vars(self).items() if value != ()}
        for key in ("code", "decoder", "stragglers"):
            found[key] = [{"name": choice.name, **choice.arguments} for choice in found[key]]
        return found


@dataclass(frozen=True)
class Config:
    name: str
    source: str
    """The file, for messages."""
    grids: tuple[Grid, ...]

    def resolved(self) -> dict[str, Any]:
        return {"name": self.name, "sweeps": [grid.resolved() for grid in self.grids]}


def steps(decoder: Choice[Decoder]) -> int:
    """Return how many rows of results the decoder gives at one δ."""
    return decoder.arguments["steps"] if decoder.entry.stepwise else 1
