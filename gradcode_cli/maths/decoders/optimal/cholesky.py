"""The whole optimal curve of a 0/1 matrix from one factorisation.

With AᵀA = UᵀU and z = U⁻ᵀAᵀ1, the error of the first r columns is k − (z₁² + … + z_r²).
"""

import numpy as np

from ...columns import Survivors
from ...kernels.compiler import kernel
from ...kernels.lanes import LANES, aligned, load, padded, spread, store
from .pivots import count_covered, factor, read_curve
from .rank import probes

BLAS_FROM = 400
_PANEL = 96


def fill(sets: Survivors, out: np.ndarray) -> None:
    k, waiting = sets.code.k, np.isnan(out).any(axis=1)
    # Far past k columns nearly all are dependent, and the orthogonal method is cheaper.
    sizes = np.minimum(sets.counts[:, -1], 2 * k)
    small = (sizes < BLAS_FROM) & (k * -(-sizes // LANES) * LANES <= 2**20)
    for trial in np.flatnonzero(waiting & ~small).tolist():
        _blocked(sets, trial, int(sizes[trial]), out[trial])
    trials = np.flatnonzero(waiting & small)
    if not len(trials):
        return
    most = int(sizes[trials].max())
    if len(trials) >= 16:
        # A code of low rank recovers 1 from its first few columns. One trial shows how few, and
        # the others try with a smaller factor first. No digit depends on the factor's size.
        enough = padded(_unblocked(sets, trials[:1], most, out) + LANES)
        trials = trials[1:]
        if enough < 0.8 * most:
            _unblocked(sets, trials, enough, out)
            trials = trials[np.isnan(out[trials]).any(axis=1)]
    if len(trials):
        _unblocked(sets, trials, most, out)


def _unblocked(sets: Survivors, trials: np.ndarray, most: int, out: np.ndarray) -> int:
    """Factor up to `most` columns. Return how many recovered 1 in the last trial, or `most`."""
    code, size = sets.code, padded(most)
    work, spread_out = aligned(size, size + LANES), aligned(code.k, size + LANES)
    spread_out[:, size] = 1
    scratch = np.empty(code.k), np.empty(size), np.empty(size + 1, dtype=np.int64)
    arrays = code.starts, code.rows, sets.order, sets.counts, trials
    return _small(*arrays, most, probes(size), spread_out, work, *scratch, out)


def _blocked(sets: Survivors, trial: int, r: int, out: np.ndarray) -> None:
    """Factor by panels, with BLAS bringing each panel up to date."""
    size, order = padded(r), sets.order[trial]
    work = aligned(size, size + LANES)
    matrix = sets.code.take(order[:r]).sparse()
    gram, loads = (matrix.T @ matrix).tocoo(), np.diff(matrix.indptr)
    work[gram.row, gram.col] = gram.data
    work[:r, size:] = probes(size)[:r] * np.sqrt(loads)[:, None]
    work[:r, size] = loads
    residual, x, covered = np.empty(sets.code.k), np.empty(size), np.empty(size + 1, dtype=np.int64)
    known = sets.code.starts, sets.code.rows, order, work, residual, x, covered
    count_covered(*known[:3], r, residual, covered)
    done, recovered = 0, False
    for first in range(0, r, _PANEL):
        panel = slice(first, first + _PANEL)
        work[panel, first:] -= work[:first, :size][:, panel].T @ work[:first, first:]
        done, recovered = factor(*known, first, min(r, first + _PANEL))
        if done < first + _PANEL:
            break
    read_curve(*known, done, recovered, sets.counts[trial], out)


@kernel
def _small(
    starts: np.ndarray,
    rows: np.ndarray,
    orders: np.ndarray,
    counts: np.ndarray,
    trials: np.ndarray,
    most: int,
    probe: np.ndarray,
    dense: np.ndarray,
    work: np.ndarray,
    residual: np.ndarray,
    x: np.ndarray,
    covered: np.ndarray,
    out: np.ndarray,
) -> int:
    """Do some trials. `dense` is [A | 1 0 … 0], and row j of AᵀA sums its rows in column j."""
    size, width = work.shape
    done, recovered = 0, False
    for trial in trials:
        order, r = orders[trial], min(most, counts[trial, -1])
        for j in range(r):
            for p in range(starts[order[j]], starts[order[j] + 1]):
                dense[rows[p], j] = 1.0
        for j in range(size):
            first, last = (starts[order[j]], starts[order[j] + 1]) if j < r else (0, 0)
            # Two blocks at a time, which halves the loop's overhead. The last two may overlap.
            for block in range(j // LANES * LANES, width, 2 * LANES):
                c, gram, more = min(block, width - 2 * LANES), spread(0.0), spread(0.0)
                for p in range(np.uint64(first), np.uint64(last)):
                    gram = gram + load(dense, rows[p] * width + c)
                    more = more + load(dense, rows[p] * width + c + LANES)
                store(work, j * width + c, gram)
                store(work, j * width + c + LANES, more)
            scaled = spread(np.sqrt(last - first)) * load(probe, j * LANES)
            store(work, j * width + size, load(work, j * width + size) + scaled)
        for j in range(r):
            for p in range(starts[order[j]], starts[order[j] + 1]):
                dense[rows[p], j] = 0.0
        count_covered(starts, rows, order, r, residual, covered)
        done, recovered = factor(starts, rows, order, work, residual, x, covered, np.int64(0), r)
        read_curve(
            starts,
            rows,
            order,
            work,
            residual,
            x,
            covered,
            done,
            recovered,
            counts[trial],
            out[trial],
        )
    return done if recovered else most
