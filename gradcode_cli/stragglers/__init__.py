"""The table of straggler models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import values
from ..errors import InputError
from ..registry import Entry, Late, Parameter, Registry


@dataclass(frozen=True, kw_only=True, eq=False)
class Stragglers(Entry):
    count: Callable[..., Any] | None
    """(n, deltas, states) → trials × deltas survivor counts; None where an adversary picks."""
    fixed_r: bool = True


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
        count=Late("stragglers.chance:exactly"),
    ),
    Stragglers(
        name="iid",
        summary="Each worker straggles with probability δ.",
        count=Late("stragglers.chance:independently"),
        fixed_r=False,
    ),
    Stragglers(
        name="adversarial",
        summary="The worst n − r workers that a search finds: a lower bound on the worst case.",
        parameters=(Parameter("effort", read_effort, 1.0, "scales the length of the search"),),
        count=None,
    ),
)
