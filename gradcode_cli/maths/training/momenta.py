"""How much of its last move each optimizer repeats."""

import numpy as np


def none(rounds: np.ndarray) -> np.ndarray:
    return np.zeros(len(rounds))


def nesterov(rounds: np.ndarray, momentum: float | None) -> np.ndarray:
    """β = (t − 1)/(t + 2) after t rounds, or a constant."""
    if momentum is None:
        return np.maximum(rounds - 1, 0) / (rounds + 2)
    return np.full(len(rounds), momentum)
