"""What a decoder returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Decoded:
    weights: np.ndarray
    """x: one weight per survivor."""
    error: float
    """‖Ax − 1‖², not divided by k."""
    doubtful: bool = False
    """Whether double precision cannot settle the error, or cannot hold weights that reach it."""


@dataclass(frozen=True)
class Found:
    errors: np.ndarray
    """Absolute errors, trials × points × steps. NaN where there is none, as `failure` explains."""
    doubtful: np.ndarray
    """trials × points: whether rounding could have decided the error, as by turning a rank cut."""
    failure: str | None = None
