"""Adversarial stragglers: the survivor set on which a decoder does worst."""

from dataclasses import dataclass

import numpy as np

from ...base.registry import Choice
from ..columns import Columns
from ..decoders import Decoder
from . import exact, search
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


def worst(
    code: Columns, s: float, r: int, decoder: Choice[Decoder], state: np.ndarray, effort: float
) -> Attack:
    """Find the r survivors with the largest error. `state` seeds the search."""
    target = Target(code, s, r, decoder)
    proof = exact.by_structure(target) or exact.by_enumeration(target, effort)
    chosen, method = proof or (search.run(target, state, effort), "search")
    survivors, stragglers = np.sort(chosen), np.setdiff1d(np.arange(code.n), chosen)
    error = float(target.errors(survivors[None])[0])
    return Attack(stragglers, survivors, error, proof is not None, method)
