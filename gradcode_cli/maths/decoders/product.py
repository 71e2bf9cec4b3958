"""A·x, for one matrix or for many survivor sets."""

import numpy as np

from ..columns import Columns, Survivors
from ..kernels.compiler import kernel


def image(matrix: Columns, weights: np.ndarray) -> np.ndarray:
    """Return Ax."""
    out, x = np.zeros((1, matrix.k)), np.array(weights, dtype=float, ndmin=2)
    _add_images(*matrix.arrays, np.arange(matrix.n)[None], np.array([[matrix.n]]), x, out)
    return out[0]


def images(sets: Survivors, weights: np.ndarray) -> np.ndarray:
    """Return Ax at each trial's last point. Row b of `weights` goes with row b of `sets.order`."""
    out = np.zeros((len(weights), sets.code.k))
    _add_images(*sets.code.arrays, sets.order, sets.counts, weights, out)
    return out


def error_of(matrix: Columns, weights: np.ndarray) -> float:
    """Return ‖Ax − 1‖², which is infinite or NaN if it overflows."""
    misses = image(matrix, weights) - 1.0
    return float(np.einsum("i,i", misses, misses))  # unlike a dot product, it never warns


@kernel
def _add_images(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    order: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    for trial in range(len(out)):
        row = out[trial]
        for j in range(counts[trial, -1]):
            column, x = order[trial, j], weights[trial, j]
            for p in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
                row[rows[p]] += values[p] * x if len(values) else x
