"""What the two estimators share: a run's result, and drawing and resampling survivor sets."""

from typing import NamedTuple

import numpy as np

from ..kernels.streams import units

DOUBT = 0.01
"""A run is doubtful if rounding could have moved its estimate by more than this share."""


class Estimate(NamedTuple):
    """One run's result at one point."""

    chance: float
    """An unbiased estimate of the probability."""
    unseen: float = 0.0
    """If every particle died: the probability that one more line of descent would have had."""
    doubtful: bool = False
    exact: bool = False
    """Whether `chance` is the probability itself."""


def orders(count: int, n: int, state: np.ndarray, last: np.ndarray | int = 0) -> np.ndarray:
    """Draw uniform orders of the workers, with those flagged in `last` at the end."""
    return np.argsort(units(state, count * n).reshape(count, n) + last, axis=1)


def firsts(order: np.ndarray, r: int) -> np.ndarray:
    """Flag the first r workers of each order."""
    sets = np.zeros(order.shape, dtype=bool)
    np.put_along_axis(sets, order[:, :r], True, axis=1)
    return sets


def resample(weights: np.ndarray, count: int, state: np.ndarray) -> np.ndarray:
    """Pick indices in proportion to the weights, by systematic resampling."""
    kept = np.flatnonzero(weights)
    ends = np.cumsum(weights[kept], dtype=float)
    marks = (np.arange(count) + units(state, 1)) * (ends[-1] / count)
    return kept[np.searchsorted(ends[:-1], marks, side="right")]
