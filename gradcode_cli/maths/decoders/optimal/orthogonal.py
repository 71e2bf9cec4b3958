"""The whole optimal curve by Householder QR in column order, for any entries.

The work array has a row for each unit column, then one for the target 1, then a spare row of
zeros. A column's row ends as its column of R, and the target's as Qᵀ1.
"""

from typing import NamedTuple

import numpy as np

from ...columns import Columns, Survivors
from ...kernels.compiler import kernel
from ...kernels.lanes import LANES, aligned, load, padded, spread, store, total
from .rank import ACCURACY, TOLERANCE, probes

BLAS_FROM = 256
_PANEL = 48

_ROUNDING = 4e-16
"""About how far the reflections move a unit column."""

_MODEST = 1e4
"""Weights up to this give Ax to 1e-11. Past it, the dependent columns should take a share."""

ERROR, UNCOVERED, SLACK, RISK, DISTANCE, LENGTH = range(6)
"""The rows of a trace, in which entry r describes the first r columns.

ERROR      their optimal error, given the cuts
UNCOVERED  how many tasks none of them holds, which no error is below
SLACK      how far rounding may have moved ERROR, if the cuts are right
RISK       SLACK, plus a multiple of what the cuts that are not proven could take off
DISTANCE   how far the last of them is from the span of the others, over ‖(w, 1)‖
LENGTH     the length of the last of them
"""


class Factors(NamedTuple):
    work: np.ndarray
    trace: np.ndarray
    kept: np.ndarray
    """The independent columns."""

    def coefficients(self, rows: np.ndarray) -> np.ndarray:
        """Write some cut columns, or the target (row n), in terms of the kept unit columns."""
        out = self.work[rows]
        _substitute(self.work, self.kept, len(self.kept), out, 0, len(out))
        return out[:, : len(self.kept)]


def factor(matrix: Columns) -> Factors:
    k, n = matrix.k, matrix.n
    step = _PANEL if min(k, n) >= BLAS_FROM else 0
    work, trace, kept, vs, solved, state = _arrays(k, n, step or 1)
    _spread_out(*matrix.arrays, np.arange(n), n, k, work, trace, state)
    probe, rank, zero_one = probes(padded(n)), 0, not len(matrix.values)
    for first in range(0, n, step or n or 1):
        last, top = min(n, first + (step or n)), rank
        rank = _reflect(work, first, last, k, rank, zero_one, probe, trace, kept, vs, solved, state)
        if last < n and rank > top:
            # The panel's reflections as one product: I − VᵀTV, with T⁻¹ = I + triu(VVᵀ, 1).
            v = vs[np.arange(top, rank) % step, top:]
            t = np.linalg.inv(np.triu(v @ v.T, 1) + np.eye(len(v)))
            for rest in np.array_split(work[last:n, top:], 1 + (n - last) // 512):
                rest -= rest @ v.T @ t @ v
        vs[:] = 0
    return Factors(work, trace, kept[:rank])


def fill(sets: Survivors, out: np.ndarray, weights: np.ndarray | None = None) -> None:
    """Write the errors that are settled, in the trials too small to gain from BLAS.

    `weights` gets an x for each trial's last point, with 0 for every dependent column.
    """
    k, counts = sets.code.k, sets.counts[:, -1]
    trials = np.flatnonzero(np.minimum(counts, k) < BLAS_FROM)
    n = int(counts[trials].max(initial=0))
    given = *sets.code.arrays, sets.order, sets.counts, trials, k, probes(padded(n))
    _many(*given, *_arrays(k, n, 1), out, np.empty((0, 0)) if weights is None else weights)


def _arrays(k: int, n: int, panel: int) -> tuple[np.ndarray, ...]:
    height, most = n + 2, min(k, n)
    rows = aligned(height + panel, padded(k))
    trace, kept = np.empty((6, n + 1)), np.empty(most, dtype=np.int64)
    return rows[:height], trace, kept, rows[height:], np.empty((most, LANES)), np.empty(LANES + 3)


@kernel
def _many(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    orders: np.ndarray,
    counts: np.ndarray,
    trials: np.ndarray,
    k: int,
    probe: np.ndarray,
    work: np.ndarray,
    trace: np.ndarray,
    kept: np.ndarray,
    vs: np.ndarray,
    solved: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
    weights: np.ndarray,
) -> None:
    zero, target, zero_one = np.int64(0), len(work) - 2, len(values) == 0
    for trial in trials:
        r = counts[trial, -1]
        _spread_out(starts, rows, values, orders[trial], r, k, work, trace, state)
        rank = _reflect(work, zero, r, k, zero, zero_one, probe, trace, kept, vs, solved, state)
        for point in range(counts.shape[1]):
            if trace[RISK, counts[trial, point]] < ACCURACY * k:
                out[trial, point] = trace[ERROR, counts[trial, point]]
        if len(weights):
            _substitute(work, kept, rank, work, target, target + 1)
            for i in range(rank):
                weights[trial, kept[i]] = work[target, i] / trace[LENGTH, kept[i] + 1]
                if abs(work[target, i]) > _MODEST and rank < r:
                    out[trial, -1] = np.nan


@kernel
def _spread_out(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    order: np.ndarray,
    r: int,
    k: int,
    work: np.ndarray,
    trace: np.ndarray,
    state: np.ndarray,
) -> None:
    """Set up for `_reflect`, with the first r columns in `order`."""
    target, width = len(work) - 2, work.shape[1]
    for c in range(0, width, LANES):
        store(work, target * width + c, spread(0.0))
    trace[ERROR, 0] = trace[UNCOVERED, 0] = uncovered = k
    trace[SLACK, 0] = trace[RISK, 0] = 0.0
    for j in range(r):
        for c in range(j * width, (j + 1) * width, LANES):
            store(work, c, spread(0.0))
        first, last = np.uint64(starts[order[j]]), np.uint64(starts[order[j] + 1])
        peak = square = 0.0
        for p in range(first, last):
            peak = max(peak, abs(values[p]) if len(values) else 1.0)
            uncovered -= work[target, rows[p]] == 0
            work[target, rows[p]] = 1.0
        for p in range(first, last):
            work[j, rows[p]] = entry = values[p] / peak if len(values) else 1.0
            square += entry * entry
        length = np.sqrt(max(square, 1.0))
        for c in range(j * width, (j + 1) * width, LANES):
            store(work, c, load(work, c) * spread(1 / length))
        trace[UNCOVERED, j + 1], trace[LENGTH, j + 1] = uncovered, peak * length
    for i in range(k):
        work[target, i] = 1.0
    store(state, 0, spread(0.0))
    state[LANES] = state[LANES + 1] = 1.0
    state[LANES + 2] = 0.0


@kernel
def _reflect(
    work: np.ndarray,
    first: int,
    last: int,
    k: int,
    rank: int,
    zero_one: bool,
    probe: np.ndarray,
    trace: np.ndarray,
    kept: np.ndarray,
    vs: np.ndarray,
    solved: np.ndarray,
    state: np.ndarray,
) -> int:
    """Reduce columns first … last − 1 and the target, and return the new rank.

    Reflection i is I − vvᵀ, with v in row i of `vs`, cyclically. `solved` is R⁻ᵀ times the probes,
    so its sum weighted by Qᵀ1 estimates ‖x‖. `state` carries that sum between calls, with the
    least distance kept, the volume that the kept columns span, and whether a cut is unproven.
    """
    target, width = len(work) - 2, work.shape[1]
    zero, x = spread(0.0), load(state, 0)
    weakest, volume, unproven = state[LANES], state[LANES + 1], state[LANES + 2]
    for j in range(first, last):
        at, left = j * width, rank // LANES * LANES
        v = rank % len(vs) * width
        tail = load(probe, j * LANES)
        for i in range(rank):
            tail = tail - spread(work[j, i]) * load(solved, i * LANES)
        for c in range(left, width, LANES):
            store(vs, v + c, load(work, at + c))
        for i in range(left, rank):
            vs[rank % len(vs), i] = 0.0
        square = zero
        for c in range(left, width, LANES):
            square = square + load(vs, v + c) * load(vs, v + c)
            store(work, at + c, load(work, at + c) - load(vs, v + c))
        distance, growth = np.sqrt(total(square)), np.sqrt(max(total(tail * tail), 1.0))
        error, length = trace[ERROR, j], trace[LENGTH, j + 1]
        if rank == k or distance <= TOLERANCE * growth:
            # Independent integer columns span a volume of at least 1.
            most = volume * length * (distance + 100 * _ROUNDING * growth)
            if rank < k - trace[UNCOVERED, j + 1] and length > 0 and not (zero_one and most < 1):
                unproven = 1.0
        else:
            head = vs[rank % len(vs), rank]
            work[j, rank] = diagonal = -distance if head > 0 else distance
            store(solved, rank * LANES, tail / spread(diagonal))
            scale = spread(1 / np.sqrt(distance * (distance + abs(head))))
            vs[rank % len(vs), rank] = head - diagonal
            for c in range(v + left, v + width, LANES):
                store(vs, c, load(vs, c) * scale)
            for later in range(j + 1, last + 1, 4):
                _mirror(vs, v, work, later, last, left)
            x = x + spread(work[target, rank]) * load(solved, rank * LANES)
            weakest, volume = min(weakest, distance / growth), volume * distance * length
            kept[rank] = j
            rank += 1
            error = 0.0
            for i in range(rank, k):
                error += work[target, i] * work[target, i]
        moved, turned = _ROUNDING * np.sqrt(total(x * x)), _ROUNDING / weakest
        slack = moved * (moved + 2 * np.sqrt(error)) + turned * turned * error
        trace[ERROR, j + 1], trace[DISTANCE, j + 1] = error, distance / growth
        trace[SLACK, j + 1] = slack
        trace[RISK, j + 1] = slack + 1e3 * unproven * abs(error - trace[UNCOVERED, j + 1])
    store(state, 0, x)
    state[LANES], state[LANES + 1], state[LANES + 2] = weakest, volume, unproven
    return rank


@kernel
def _mirror(vs: np.ndarray, v: int, work: np.ndarray, row: int, last: int, left: int) -> None:
    """Subtract v·(vᵀy) from four rows y. The target stands in for `last`, the spare for later."""
    target, width = len(work) - 2, work.shape[1]
    e = width * (row if row < last else target)
    f = width * (row + 1 if row + 1 < last else target + (row + 1 > last))
    g = width * (row + 2 if row + 2 < last else target + (row + 2 > last))
    h = width * (row + 3 if row + 3 < last else target + (row + 3 > last))
    p = q = r = s = spread(0.0)
    for c in range(left, width, LANES):
        u = load(vs, v + c)
        p, q = p + u * load(work, e + c), q + u * load(work, f + c)
        r, s = r + u * load(work, g + c), s + u * load(work, h + c)
    p, q, r, s = spread(total(p)), spread(total(q)), spread(total(r)), spread(total(s))
    for c in range(left, width, LANES):
        u = load(vs, v + c)
        store(work, e + c, load(work, e + c) - p * u)
        store(work, f + c, load(work, f + c) - q * u)
        store(work, g + c, load(work, g + c) - r * u)
        store(work, h + c, load(work, h + c) - s * u)


@kernel
def _substitute(
    work: np.ndarray, kept: np.ndarray, rank: int, ys: np.ndarray, first: int, last: int
) -> None:
    """Solve Rw = y in place, for rows first … last − 1 of `ys`."""
    width = work.shape[1]
    for i in range(rank - 1, -1, -1):
        for row in range(first, last):
            w = ys[row, i] / work[kept[i], i]
            for c in range(0, i, LANES):
                at = row * width + c
                store(ys, at, load(ys, at) - spread(w) * load(work, kept[i] * width + c))
            ys[row, i] = w
