"""The whole optimal curve by Householder QR in column order: slower, and safe for any entries."""

import numpy as np

from ...columns import Columns
from ...kernels.compiler import kernel
from ...kernels.lanes import LANES, aligned, load, padded, spread, store, total
from .rank import TOLERANCE, probes

BLAS_FROM = 256
_PANEL = 48


def curve(matrix: Columns) -> np.ndarray:
    """Return the optimal error of the first r columns, for r = 0 … n."""
    k, n = matrix.k, matrix.n
    columns, target = aligned(n, padded(k)), aligned(1, padded(k))[0]
    _spread_out(*matrix.arrays, columns)
    target[:k] = 1
    out = np.full(n + 1, float(k))
    solved, probe = aligned(min(k, n), LANES), probes(padded(n))
    step, rank = _PANEL if min(k, n) >= BLAS_FROM else max(n, 1), 0
    for first in range(0, n, step):
        panel, later, top = columns[first : first + step], columns[first + step :], rank
        rank = _reflect(panel, target, k, rank, probe[first:], solved, out[first:])
        if len(later) and rank > top:
            # The panel's reflections as one product: I − VᵀTV, with T⁻¹ = I + triu(VVᵀ, 1).
            v = panel[:, top:]
            t = np.linalg.inv(np.triu(v @ v.T, 1) + np.eye(len(v)))
            for rest in np.array_split(later[:, top:], 1 + len(later) // 512):
                rest -= rest @ v.T @ t @ v
    return out


@kernel
def _spread_out(starts: np.ndarray, rows: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    """Write each column, scaled to unit length, into a row of `out`."""
    for j in range(len(out)):
        peak = length = 0.0
        for p in range(starts[j], starts[j + 1]):
            out[j, rows[p]] = values[p] if len(values) else 1.0
            peak = max(peak, abs(out[j, rows[p]]))
        for p in range(starts[j], starts[j + 1]):
            out[j, rows[p]] /= peak
            length += out[j, rows[p]] * out[j, rows[p]]
        for p in range(starts[j], starts[j + 1]):
            out[j, rows[p]] /= np.sqrt(length)


@kernel
def _reflect(
    panel: np.ndarray,
    target: np.ndarray,
    k: int,
    rank: int,
    probe: np.ndarray,
    solved: np.ndarray,
    out: np.ndarray,
) -> int:
    """Reduce the panel's columns and return the new rank.

    Each column is replaced by the v of its reflection I − vvᵀ, or by 0 if it is dependent.
    """
    width = panel.shape[1]
    for j in range(len(panel)):
        v, left = panel[j], rank // LANES * LANES
        tail = load(probe, j * LANES)
        for i in range(rank):
            tail = tail - spread(v[i]) * load(solved, i * LANES)
            v[i] = 0.0
        square = spread(0.0)
        for c in range(left, width, LANES):
            square = square + load(v, c) * load(v, c)
        distance = np.sqrt(total(square))
        if rank == k or distance <= TOLERANCE * np.sqrt(max(total(tail * tail), 1.0)):
            for c in range(left, width, LANES):
                store(v, c, spread(0.0))
            out[j + 1] = out[j]
            continue
        diagonal = -distance if v[rank] > 0 else distance
        store(solved, rank * LANES, tail / spread(diagonal))
        scale = spread(1 / np.sqrt(distance * (distance + abs(v[rank]))))
        v[rank] -= diagonal
        for c in range(left, width, LANES):
            store(v, c, load(v, c) * scale)
        for later in range(j + 1, len(panel)):
            _mirror(panel, j * width, panel, later * width, left, width)
        _mirror(panel, j * width, target.reshape(1, width), np.int64(0), left, width)
        rank += 1
        error = 0.0
        for i in range(rank, k):
            error += target[i] * target[i]
        out[j + 1] = error
    return rank


@kernel
def _mirror(vs: np.ndarray, v: int, ys: np.ndarray, y: int, left: int, width: int) -> None:
    """Subtract v·(vᵀy) from y. Both are given as an array and an offset."""
    dot = spread(0.0)
    for c in range(left, width, LANES):
        dot = dot + load(vs, v + c) * load(ys, y + c)
    dot = spread(total(dot))
    for c in range(left, width, LANES):
        store(ys, y + c, load(ys, y + c) - dot * load(vs, v + c))
