"""The table of straggler models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from ...base import values
from ...base.errors import InputError
from ...base.late import Module
from ...base.registry import Entry, Parameter, Registry

if TYPE_CHECKING:
    import numpy as np

    from . import chance as _chance
else:
    _chance = Module(".chance", __name__)


class Count(Protocol):
    """Return how many workers answer, as trials × deltas."""

    def __call__(
        self, n: int, deltas: Sequence[float], states: "np.ndarray", /
    ) -> "np.ndarray": ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Stragglers(Entry):
    count: Count | None
    fixed_r: bool = True

    @property
    def adversary(self) -> bool:
        """Whether the stragglers are chosen against the decoder."""
        return self.count is None


def read_effort(value: object) -> float:
    effort = values.positive(value)
    if effort > 1e6:
        raise InputError(f"{effort:g} is past the limit; use an effort of at most 1e6.")
    return effort


STRAGGLERS = Registry(
    "straggler model",
    Stragglers(
        name="random",
        summary="Exactly n − r workers, chosen uniformly.",
        count=_chance.exactly,
    ),
    Stragglers(
        name="iid",
        summary="Each worker straggles with probability δ.",
        count=_chance.independently,
        fixed_r=False,
    ),
    Stragglers(
        name="adversarial",
        summary="The worst n − r workers that a search finds: a lower bound on the worst case.",
        parameters=(Parameter("effort", read_effort, 1.0, "scales the length of the search"),),
        count=None,
    ),
)
