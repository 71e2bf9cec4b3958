"""The kernels that factor a Gram matrix, and read the errors from its factor U.

The work array is U, padded to whole lanes, followed by eight more columns: z and seven probes.
A Gram matrix squares the condition number, so every pivot and every result is checked.
"""

import numpy as np

from ...kernels.compiler import inner, kernel
from ...kernels.lanes import LANES, load, spread, store, total
from .. import EXACT
from .rank import TOLERANCE

_SAFE_PIVOT = 1e-10
"""A pivot above this multiple of ‖(w, 1)‖² is no rounding error."""

_ACCURACY = 1e-11
"""The largest estimated rounding error that is accepted in err/k."""

_FAINT = 1e-18, 1e-12
"""Squared coefficients in this range, over ‖(w, 1)‖², are above noise and yet rarely true."""


@kernel
def count_covered(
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
def factor(
    starts: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    residual: np.ndarray,
    x: np.ndarray,
    covered: np.ndarray,
    first: int,
    last: int,
) -> tuple[int, bool]:
    """Finish rows first … last − 1. Return how many are done, and whether those recover 1.

    Rows above `first` are already subtracted. A dependent column leaves a row of zeros. The work
    stops at a row in doubt, or once no further column can matter.
    """
    size, width = work.shape
    k, rank, explained = len(residual), 0, 0.0
    for j in range(first):
        rank += work[j, j] > 0
        explained += work[j, size] * work[j, size]
    for top in range(first, last, 4):
        left = top // LANES * LANES
        for c in range(left, width, LANES):
            at = top * width + c
            a, b = load(work, at), load(work, at + width)
            d, e = load(work, at + 2 * width), load(work, at + 3 * width)
            for i in range(np.uint64(first), np.uint64(top)):
                above, f = load(work, np.int64(i) * width + c), np.uint64(top)
                a = a - spread(work[i, f]) * above
                b = b - spread(work[i, f + np.uint64(1)]) * above
                d = d - spread(work[i, f + np.uint64(2)]) * above
                e = e - spread(work[i, f + np.uint64(3)]) * above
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
                else:
                    if k - explained < _ACCURACY * k:
                        misfit = _misfit(starts, rows, order, work, residual, x, j, size)
                        if misfit < 1e-4 * EXACT * k:
                            return j, True
                    misfit, faint = _misfit(starts, rows, order, work, residual, x, j, j), 0
                    # Coefficients that fade away smoothly, as in a band matrix, can bring an
                    # independent column as near as rounding does.
                    for i in range(j):
                        faint += _FAINT[0] * growth < x[i] * x[i] < _FAINT[1] * growth
                    if faint > 1 or not misfit < TOLERANCE**2 * growth:
                        return j, False
            for c in range(j * width + left, (j + 1) * width, LANES):
                store(work, c, load(work, c) * spread(scale))
            explained += work[j, size] * work[j, size]
            for below in range(j + 1, top + 4):
                share = spread(work[j, below])
                for c in range(left, width, LANES):
                    at = below * width + c
                    store(work, at, load(work, at) - share * load(work, j * width + c))
    return last, False


@inner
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
def read_curve(
    starts: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    residual: np.ndarray,
    x: np.ndarray,
    covered: np.ndarray,
    done: int,
    recovered: bool,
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
            if recovered:
                out[point] = 0.0
            continue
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
