"""The keys of a config: those that every sweep takes, and how a measure declares its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from ...base import limits, values
from ...base.registry import REQUIRED, Choice, Registry
from ...maths.codes import CODES
from ...maths.decoders import DECODERS, Decoder
from ...maths.stragglers import STRAGGLERS
from ...maths.stragglers.waits import WAITS


@dataclass(frozen=True)
class Key:
    read: Callable[[object], Any] | Registry[Any]
    """A reader of one number or flag, or the registry that names are chosen from."""
    default: Any = REQUIRED
    """As a config would write it."""
    axis: bool = True
    """Whether it takes a list, and the sweep runs each value."""
    example: str = ""
    """For the message when a required key is missing."""


COMMON: Mapping[str, Key] = {
    "code": Key(CODES, example="bgc"),
    "k": Key(values.size, example="100"),
    "n": Key(values.size, None),
    "s": Key(values.size, example="5"),
    "delta": Key(values.fraction, example="[0.1, 0.5]"),
    "decoder": Key(DECODERS, example="optimal"),
    "stragglers": Key(STRAGGLERS, "random"),
    "wait": Key(WAITS, "first"),
    "seed": Key(values.seed, 0, axis=False),
    "trials": Key(values.whole(1, limits.TRIALS), 1000, axis=False),
    "precision": Key(lambda value: None if value is None else values.positive(value), None, False),
    "keep_trials": Key(values.boolean, False, axis=False),
}


class Vocabulary(Protocol):
    """What reading a config needs to know of a measure."""

    name: str
    keys: Mapping[str, Key]
    """Its own keys, and any common one for which it has another default."""

    def rows(self, own: Mapping[str, Any], decoder: Choice[Decoder]) -> int:
        """Return how many rows of results one δ gives."""
        ...
