"""The one way in to any decoder: it rounds exact recovery to 0 and lets no overflow through."""

from dataclasses import dataclass

import numpy as np

from ...base.errors import GradcodeError
from ...base.registry import Choice
from ..columns import Columns, Survivors
from . import EXACT, Decoder

_LARGEST = 1e140
"""Past this an error's square, summed over trials, would overflow."""


@dataclass(frozen=True)
class Decoded:
    weights: np.ndarray
    """x: one weight per survivor."""
    error: float
    """‖Ax − 1‖², not divided by k."""


@dataclass(frozen=True)
class Found:
    errors: np.ndarray
    """Absolute errors, trials × points × steps. NaN where there is none, as `failure` explains."""
    doubtful: np.ndarray
    """trials × points: whether rounding could have turned a rank cut that decided the error."""
    failure: str | None = None


def attempt(decoder: Choice[Decoder], sets: Survivors) -> Found:
    """Decode every survivor set."""
    return Found(errors(decoder, sets), np.zeros(sets.counts.shape, dtype=bool))


def errors(decoder: Choice[Decoder], sets: Survivors) -> np.ndarray:
    """Return absolute errors as trials × points × steps. Most decoders have one step."""
    found = decoder.entry.errors(sets, **decoder.arguments)
    return _checked(decoder, found.reshape(*sets.counts.shape, -1), sets.code.k)


def decode(decoder: Choice[Decoder], matrix: Columns, s: float) -> Decoded:
    """Return a decoder's weights for A, and the error recomputed from them."""
    if matrix.n == 0:
        return Decoded(np.zeros(0), float(matrix.k))
    weights = decoder.entry.weights(matrix, s, **decoder.arguments)
    error = _checked(decoder, np.array([error_of(matrix, weights)]), matrix.k)
    return Decoded(weights, float(error[0]))


def error_of(matrix: Columns, weights: np.ndarray) -> float:
    """Return ‖Ax − 1‖²."""
    with np.errstate(over="ignore", invalid="ignore"):
        terms = matrix.entries() * weights[matrix.owners()]
        return float(np.square(np.bincount(matrix.rows, terms, minlength=matrix.k) - 1.0).sum())


def _checked(decoder: Choice[Decoder], found: np.ndarray, k: int) -> np.ndarray:
    if not found.max(initial=0) < _LARGEST:
        fix = (
            "the steps diverge when ν < ‖A‖₂²/2, so use a larger nu or fewer steps"
            if decoder.entry.stepwise
            else "use smaller weights or matrix entries"
        )
        raise GradcodeError(f"the error of {decoder.label} overflowed; {fix}.")
    found[found < EXACT * k] = 0
    return found
