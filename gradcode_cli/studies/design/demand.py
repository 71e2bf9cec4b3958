"""What a design must meet, and what the paper asks for it."""

import math
from dataclasses import dataclass
from decimal import Decimal

from ...base.values import survivors
from ...maths.theory import optimal


@dataclass(frozen=True)
class Demand:
    """P(err/k ≤ max_error) ≥ probability."""

    k: int
    delta: float
    max_error: float
    probability: float

    @property
    def r(self) -> int:
        return survivors(self.k, self.delta)

    @property
    def allowed(self) -> Decimal:
        """The largest absolute error, free of binary rounding."""
        return Decimal(repr(self.max_error)) * self.k


def theorem_8(demand: Demand) -> int | None:
    """Return the least s for which Theorem 8 keeps FRC within the error, with chance 1 − 1/k."""
    if demand.delta == 1:
        return None
    k, delta = demand.k, demand.delta
    first, last = math.ceil(math.log(k) / (1 - delta)), optimal.sufficient_load(k, delta)
    loads = range(max(first, 1), min(last, k + 1))
    return next(
        (s for s in loads if s >= optimal.sufficient_load(k, delta, int(demand.allowed // s))), last
    )
