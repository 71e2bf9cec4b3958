"""The cyclic exact code of Tandon et al."""

import numpy as np

from ..columns import Columns
from ..kernels.streams import units


def cyclic(k: int, n: int, s: int, states: np.ndarray) -> Columns:
    """Worker j holds tasks j … j+s−1 mod k, with coefficient 1 on task j.

    The other coefficients put each column in the null space of a Gaussian (s−1) × k matrix H
    whose rows sum to zero. Any k−s+1 columns span that space, and it holds the all-ones vector.
    """
    tasks = (np.arange(k)[:, None] + np.arange(s)) % k
    values = np.ones((len(states), k, s))
    slab = max(1, 2**20 // s**2)
    for state, coefficients in zip(states, values if s > 1 else (), strict=False):
        checks = _gaussian(state, k * (s - 1)).reshape(k, s - 1)
        checks -= checks.mean(axis=0)
        for first in range(0, k, slab):
            held = checks[tasks[first : first + slab]].transpose(0, 2, 1)
            solved = np.linalg.solve(held[:, :, 1:], -held[:, :, :1])
            coefficients[first : first + slab, 1:] = solved[:, :, 0]
    return Columns.even(k, n, np.tile(tasks.astype(np.uint32), (len(states), 1)), values)


def _gaussian(state: np.ndarray, count: int) -> np.ndarray:
    """Draw standard normals by the Box-Muller transform."""
    radius = np.sqrt(-2 * np.log1p(-units(state, count)))
    return radius * np.cos(2 * np.pi * units(state, count))
