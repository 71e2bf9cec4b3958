"""The built-in data set."""

import numpy as np

from ..kernels.streams import states, units


def synthetic(
    logistic: bool, rows: int, features: int, skew: float, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return standard normal features, and a target that follows the model.

    The true θ has length 2. Least squares adds standard normal noise. `skew` only reorders the
    rows, from at random (0) to sorted by target (1), so the loss and its optimum stay the same.
    """
    table, truth, noise, mixing = states(f"synthetic {seed}", 0, 4)
    x, theta = _normals(table, rows * features).reshape(rows, features), _normals(truth, features)
    margins = (x * (2 * theta / np.sqrt((theta**2).sum()))).sum(axis=1)
    if logistic:
        y = (units(noise, rows) < 1 / (1 + np.exp(-margins))).astype(float)
    else:
        y = margins + _normals(noise, rows)
    ranks = np.argsort(np.argsort(y, kind="stable")) / rows
    order = np.argsort(skew * ranks + (1 - skew) * units(mixing, rows), kind="stable")
    return x[order], y[order]


def _normals(state: np.ndarray, count: int) -> np.ndarray:
    """The Box-Muller transform."""
    lengths, angles = units(state, count), units(state, count)
    return np.sqrt(-2 * np.log1p(-lengths)) * np.cos(2 * np.pi * angles)
