"""Algorithm 1: x = ρ·1, with ρ = k/(rs) unless given."""

import numpy as np

from ..columns import Columns, Survivors
from ..kernels import prefetch
from ..kernels.compiler import kernel
from .product import images


def weights(matrix: Columns, s: float, rho: float | None) -> np.ndarray:
    return np.full(matrix.n, rho or matrix.k / (matrix.n * s))


def errors(sets: Survivors, rho: float | None) -> np.ndarray:
    out, rhos = np.empty(sets.counts.shape), rhos_for(sets.code.k, sets.counts, sets.s, rho)
    _curves(*sets.code.arrays, sets.order, sets.counts, rhos, np.empty(sets.code.k), out)
    return out


def coverage(sets: Survivors, rho: float | None) -> np.ndarray:
    rhos = rhos_for(sets.code.k, sets.counts[:, -1:], sets.s, rho)
    return images(sets, np.repeat(rhos, sets.order.shape[1], axis=1))


def rhos_for(k: int, counts: np.ndarray, s: float, rho: float | None) -> np.ndarray:
    """Return ρ for each count. r is the number who answered, however many were waited for."""
    return np.full(counts.shape, float(rho)) if rho else k / (np.maximum(counts, 1) * float(s))


@kernel
def _curves(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    order: np.ndarray,
    counts: np.ndarray,
    rhos: np.ndarray,
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    """With row sums y = A·1, the error is ρ²Σy² − 2ρΣy + k. Keep both sums as columns arrive."""
    k, weighted = len(sums), len(values) > 0
    for trial in range(len(order)):
        for i in range(k):
            sums[i] = 0.0
        linear = square = peak = 0.0
        added = 0
        for point in range(counts.shape[1]):
            while added < counts[trial, point]:
                if k >= prefetch.FROM:
                    prefetch.coming_columns(starts, rows, order[trial], added, sums)
                column = order[trial, added]
                for p in range(starts[column], starts[column + 1]):
                    entry = values[p] if weighted else 1.0
                    square += entry * (2 * sums[rows[p]] + entry)
                    linear += entry
                    sums[rows[p]] += entry
                peak = max(peak, square)
                added += 1
            rho = rhos[trial, point]
            error = rho * rho * square - 2 * rho * linear + k
            if not error > 1e-4 * (rho * rho * peak + k):  # the terms cancel: sum it plainly
                error = 0.0
                for i in range(k):
                    error += (rho * sums[i] - 1) * (rho * sums[i] - 1)
            out[trial, point] = error
