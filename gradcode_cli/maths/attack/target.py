"""What an adversary attacks: one matrix, one decoder and a number of survivors."""

from dataclasses import dataclass

import numpy as np

from ...base.registry import Choice
from ..columns import Columns, Survivors
from ..decoders import Decoder, cost, evaluate


@dataclass(frozen=True)
class Target:
    code: Columns
    s: float
    r: int
    decoder: Choice[Decoder]

    @property
    def rho(self) -> float:
        return self.decoder.arguments.get("rho") or self.code.k / (self.r * self.s)

    def errors(self, sets: np.ndarray) -> np.ndarray:
        """Return the decoder's error for each row's first r workers."""
        order = np.ascontiguousarray(sets, dtype=np.int64)
        counts = np.full((len(sets), 1), self.r)
        return evaluate.errors(self.decoder, Survivors(self.code, self.s, order, counts))[:, 0, -1]

    def seconds_per_set(self) -> float:
        shape = cost.Shape(self.code.k, self.code.load(), [self.r], len(self.code.values) > 0)
        overhead = 4e-5 if shape.weighted and self.decoder.name == "optimal" else 1e-8 * self.r
        return self.decoder.entry.cost(shape, **self.decoder.arguments).seconds + overhead
