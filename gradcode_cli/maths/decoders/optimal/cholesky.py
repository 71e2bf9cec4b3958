"""The whole optimal curve of a 0/1 matrix from one factorisation.

With AᵀA = UᵀU and z = U⁻ᵀAᵀ1, the error of the first r columns is k − (z₁² + … + z_r²).
The work array is U, padded to whole lanes, followed by eight more columns: z and seven probes.
A Gram matrix squares the condition number, so every pivot and every result is checked.
"""

import numpy as np

from ...columns import Survivors
from ...kernels.compiler import kernel
from ...kernels.lanes import LANES, aligned, load, padded, spread, store, total
from .rank import TOLERANCE, probes

_SAFE_PIVOT = 1e-10
"""A pivot above this multiple of ‖(w, 1)‖² is no rounding error."""

_ACCURACY = 1e-11
"""The largest estimated rounding error that is accepted in err/k."""

BLAS_FROM = 400
_PANEL = 96


def fill(sets: Survivors, out: np.ndarray) -> None:
    code = sets.code
    if not np.isnan(out).any():
        return
    # Far past k columns nearly all are dependent, and the orthogonal method is cheaper.
    most = min(int(sets.counts.max()), 2 * code.k)
    size = padded(most)
    work = aligned(size, size + LANES)
    if most < BLAS_FROM and code.k * size <= 2**20:
        spread_out = aligned(code.k, size + LANES)
        spread_out[:, size] = 1
        scratch = np.empty(code.k), aligned(1, size)[0], np.empty(size + 1, dtype=np.int64)
        arrays = code.starts, code.rows, sets.order, sets.counts
        _small(*arrays, most, probes(size), spread_out, work, *scratch, out)
        return
    for trial in np.flatnonzero(np.isnan(out).any(axis=1)).tolist():
        _blocked(sets, trial, min(most, sets.counts[trial, -1]), work, out[trial])


def _blocked(sets: Survivors, trial: int, r: int, work: np.ndarray, out: np.ndarray) -> None:
    """Factor by panels, with BLAS bringing each panel up to date."""
    size, order = len(work), sets.order[trial]
    matrix = sets.code.take(order[:r]).sparse()
    gram, loads = (matrix.T @ matrix).tocoo(), np.diff(matrix.indptr)
    work[:] = 0
    work[gram.row, gram.col] = gram.data
    work[:r, size:] = probes(size)[:r] * np.sqrt(loads)[:, None]
    work[:r, size] = loads
    residual, x, covered = np.empty(sets.code.k), np.empty(size), np.empty(size + 1, dtype=np.int64)
    known = sets.code.starts, sets.code.rows, order, work, residual, x, covered
    _count_covered(*known[:3], r, residual, covered)
    done = 0
    for first in range(0, r, _PANEL):
        panel = slice(first, first + _PANEL)
        work[panel, first:] -= work[:first, :size][:, panel].T @ work[:first, first:]
        done = _factor(*known, first, min(r, first + _PANEL))
        if done < first + _PANEL:
            break
    _read_curve(*known, done, sets.counts[trial], out)


@kernel
def _small(
    starts: np.ndarray,
    rows: np.ndarray,
    orders: np.ndarray,
    counts: np.ndarray,
    most: int,
    probe: np.ndarray,
    dense: np.ndarray,
    work: np.ndarray,
    residual: np.ndarray,
    x: np.ndarray,
    covered: np.ndarray,
    out: np.ndarray,
) -> None:
    """Do every trial. `dense` is [A | 1 0 … 0], and row j of AᵀA sums its rows in column j."""
    size, width = work.shape
    for trial in range(len(orders)):
        order, r = orders[trial], min(most, counts[trial, -1])
        for j in range(r):
            for p in range(starts[order[j]], starts[order[j] + 1]):
                dense[rows[p], j] = 1.0
        for j in range(size):
            first, last = (starts[order[j]], starts[order[j] + 1]) if j < r else (0, 0)
            for c in range(j // LANES * LANES, width, LANES):
                gram = spread(0.0)
                for p in range(np.uint64(first), np.uint64(last)):
                    gram = gram + load(dense, rows[p] * width + c)
                store(work, j * width + c, gram)
            scaled = spread(np.sqrt(last - first)) * load(probe, j * LANES)
            store(work, j * width + size, load(work, j * width + size) + scaled)
        for j in range(r):
            for p in range(starts[order[j]], starts[order[j] + 1]):
                dense[rows[p], j] = 0.0
        _count_covered(starts, rows, order, r, residual, covered)
        done = _factor(starts, rows, order, work, residual, x, covered, np.int64(0), r)
        _read_curve(
            starts, rows, order, work, residual, x, covered, done, counts[trial], out[trial]
        )


@kernel
def _count_covered(
    starts: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    r: int,
    seen: np.ndarray,
    covered: np.ndarray,
) -> None:
    """Count the tasks that the first j columns hold. It caps their rank."""
    for i in range(len(seen)):
        seen[i] = 0.0
    covered[0] = count = 0
    for j in range(r):
        for p in range(np.uint64(starts[order[j]]), np.uint64(starts[order[j] + 1])):
            count += seen[rows[p]] == 0
            seen[rows[p]] = 1.0
        covered[j + 1] = count


@kernel
def _factor(
    starts: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    residual: np.ndarray,
    x: np.ndarray,
    covered: np.ndarray,
    first: int,
    last: int,
) -> int:
    """Finish rows first … last − 1, and return the first row in doubt, or `last`.

    Rows above `first` are already subtracted. A dependent column leaves a row of zeros.
    """
    size, width = work.shape
    flat, rank = work.reshape(work.size), 0
    for j in range(first):
        rank += work[j, j] > 0
    for top in range(first, last, 4):
        left = top // LANES * LANES
        for c in range(left, width, LANES):
            at = top * width + c
            a, b = load(work, at), load(work, at + width)
            d, e = load(work, at + 2 * width), load(work, at + 3 * width)
            for i in range(first, top):
                above, f = load(work, i * width + c), np.uint64(i * width + top)
                a = a - spread(flat[f]) * above
                b = b - spread(flat[f + np.uint64(1)]) * above
                d = d - spread(flat[f + np.uint64(2)]) * above
                e = e - spread(flat[f + np.uint64(3)]) * above
            store(work, at, a)
            store(work, at + width, b)
            store(work, at + 2 * width, d)
            store(work, at + 3 * width, e)
        for j in range(top, min(top + 4, last)):
            length = starts[order[j] + 1] - starts[order[j]]
            tail = load(work, j * width + size)
            growth = max(total(tail * tail) - work[j, size] * work[j, size], float(length))
            scale = 0.0
            if length and rank < covered[j + 1]:
                if work[j, j] > _SAFE_PIVOT * growth:
                    scale = 1 / np.sqrt(work[j, j])
                    rank += 1
                elif (
                    not _misfit(starts, rows, order, work, residual, x, j, j)
                    < TOLERANCE**2 * growth
                ):
                    return j
            for c in range(j * width + left, (j + 1) * width, LANES):
                store(work, c, load(work, c) * spread(scale))
            for below in range(j + 1, top + 4):
                factor = spread(work[j, below])
                for c in range(left, width, LANES):
                    at = below * width + c
                    store(work, at, load(work, at) - factor * load(work, j * width + c))
    return last


@kernel
def _misfit(
    starts: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    residual: np.ndarray,
    x: np.ndarray,
    r: int,
    target: int,
) -> float:
    """Fit the first r columns to column `target`, or to 1, and measure the misfit on A itself."""
    size, width = work.shape
    for i in range(len(residual)):
        residual[i] = target == size
    if target < size:
        for p in range(starts[order[target]], starts[order[target] + 1]):
            residual[rows[p]] = 1.0
    for j in range(size):
        x[j] = 0.0
    for j in range(r - 1, -1, -1):
        if work[j, j] > 0:
            dot = spread(0.0)
            for c in range(j // LANES * LANES, r, LANES):
                dot = dot + load(work, j * width + c) * load(x, c)
            x[j] = (work[j, target] - total(dot)) / work[j, j]
            for p in range(starts[order[j]], starts[order[j] + 1]):
                residual[rows[p]] -= x[j]
    misfit = 0.0
    for i in range(len(residual)):
        misfit += residual[i] * residual[i]
    return misfit


@kernel
def _read_curve(
    starts: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    residual: np.ndarray,
    x: np.ndarray,
    covered: np.ndarray,
    done: int,
    counts: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the errors that the first `done` rows give to full accuracy.

    Rounding moves an error by about ε·‖x‖², and Σ zⱼ·(row j's probes) estimates ‖x‖.
    """
    size, width = work.shape
    k, rank, j = len(residual), 0, 0
    explained, weights = 0.0, spread(0.0)
    for point in range(len(counts)):
        r = counts[point]
        if r > done:
            return
        while j < r:
            rank += work[j, j] > 0
            explained += work[j, size] * work[j, size]
            weights = weights + spread(work[j, size]) * load(work, j * width + size)
            j += 1
        if not np.isnan(out[point]):
            continue
        if rank == covered[r]:
            out[point] = k - rank
        elif 2.2e-16 * (total(weights * weights) - explained * explained) < _ACCURACY * k:
            out[point] = k - explained
            if out[point] < 100 * _ACCURACY * k:  # too near 0 to tell exact recovery by subtracting
                out[point] = _misfit(starts, rows, order, work, residual, x, r, size)
