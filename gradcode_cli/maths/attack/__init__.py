"""Adversarial stragglers: the survivor set on which a decoder does worst."""

from dataclasses import dataclass

import numpy as np

from ...base.registry import Choice
from ..codes.instance import Instance
from ..columns import Columns
from ..decoders import Decoder
from . import bound, exact, search
from .target import Target


@dataclass(frozen=True)
class Attack:
    stragglers: np.ndarray
    survivors: np.ndarray
    error: float
    """The absolute error, recomputed from the set by the decoder itself."""
    proven: bool
    """Whether no set is worse. If not, `error` is a lower bound on the worst case."""
    method: str
    upper_bound: float | None
    """No set has a larger absolute error. It is `error` if proven, and None if none is known."""
    doubtful: bool
    """Whether an error that rounding could have turned may matter. Then nothing is proven."""


def worst(
    code: Columns, s: float, r: int, decoder: Choice[Decoder], state: np.ndarray, effort: float
) -> Attack:
    """Find the r survivors with the largest error. `state` seeds the search."""
    target = Target(code, s, r, decoder)
    proof = exact.by_structure(target) or exact.by_enumeration(target, effort)
    chosen, method = proof or (search.run(target, state, effort), "search")
    survivors, stragglers = np.sort(chosen), np.setdiff1d(np.arange(code.n), chosen)
    error = float(target.errors(survivors[None])[0])
    ceiling = error if proof else bound.upper_bound(target, effort)
    return Attack(stragglers, survivors, error, proof is not None, method, ceiling, False)


def version(instance: Instance, decoder: Choice[Decoder], effort: float) -> str:
    """Return the version of adversarial rows. A proven worst case is the same under any search."""
    target = Target(instance.draw(0, 1), instance.s, instance.n // 2, decoder)
    fixed = not instance.code.entry.random
    proven = exact.enumerable(target, effort) or (fixed and exact.by_structure(target))
    return "1" if proven else "2"
