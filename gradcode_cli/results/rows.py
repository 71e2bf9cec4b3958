"""A row of results in memory."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple


class Point(NamedTuple):
    code: str
    k: int
    n: int
    s: int
    delta: float
    r: int | None
    stragglers: str
    decoder: str
    t: int | None
    seed: int | None

    def order(self) -> tuple[object, ...]:
        """Sort rows curve by curve, the same way whatever order they were computed in."""
        seed = -1 if self.seed is None else self.seed
        return *self[:4], self.stragglers, self.decoder, seed, self.delta, self.t or 0

    @property
    def labels(self) -> tuple[str, str, str]:
        return self.code, self.stragglers, self.decoder


class Tally(NamedTuple):
    """Welford's running statistics of err/k: all that is needed to go on, or to pool."""

    trials: float = 0
    mean: float = 0.0
    m2: float = 0.0
    """The sum of squared deviations from the mean."""
    least: float = float("inf")
    most: float = 0.0
    exact: float = 0


@dataclass(frozen=True)
class Row:
    point: Point
    version: str
    """The versions of the code, the straggler model and the decoder, joined by slashes."""
    tally: Tally
    kept: int = 0
    """How many of the trials are in the per-trial table."""
    parts: dict[int, Tally] = field(default_factory=dict)
    """In a row pooled from several seeds, each seed's own tally."""

    def set_apart(self, apart: bool = True) -> "Row":
        """Mark the code's label with the row's version, or take that mark off."""
        mark = "@" + hashlib.sha256(self.version.encode()).hexdigest()[:6]
        code = self.point.code.removesuffix(mark) + (mark if apart else "")
        return replace(self, point=self.point._replace(code=code))
