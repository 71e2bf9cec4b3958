"""The whole optimal curve by Householder QR in column order, for any entries."""

from typing import NamedTuple

import numpy as np

from ...columns import Columns, Survivors
from ...kernels.compiler import kernel
from ...kernels.lanes import padded
from .householder import ERROR, LENGTH, RISK, arrays, reflect, spread_out, substitute
from .rank import ACCURACY, probes

BLAS_FROM = 256
_PANEL = 48

_MODEST = 1e4
"""Weights up to this give Ax to 1e-11. Past it, the dependent columns should take a share."""


class Factors(NamedTuple):
    work: np.ndarray
    trace: np.ndarray
    kept: np.ndarray
    """The independent columns."""

    def coefficients(self, rows: np.ndarray) -> np.ndarray:
        """Write some cut columns, or the target (row n), in terms of the kept unit columns."""
        out = self.work[rows]
        substitute(self.work, self.kept, len(self.kept), out, 0, len(out))
        return out[:, : len(self.kept)]


def factor(matrix: Columns) -> Factors:
    k, n = matrix.k, matrix.n
    step = _PANEL if min(k, n) >= BLAS_FROM else 0
    work, trace, kept, vs, solved, state = arrays(k, n, step)
    spread_out(*matrix.arrays, np.arange(n), n, k, work, trace, state)
    probe, rank, zero_one = probes(padded(n)), 0, not len(matrix.values)
    for first in range(0, n, step or n or 1):
        last, top = min(n, first + (step or n)), rank
        rank = reflect(work, first, last, k, rank, zero_one, probe, trace, kept, vs, solved, state)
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
    _many(*given, *arrays(k, n), out, np.empty((0, 0)) if weights is None else weights)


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
        spread_out(starts, rows, values, orders[trial], r, k, work, trace, state)
        rank = reflect(work, zero, r, k, zero, zero_one, probe, trace, kept, vs, solved, state)
        for point in range(counts.shape[1]):
            if trace[RISK, counts[trial, point]] < ACCURACY * k:
                out[trial, point] = trace[ERROR, counts[trial, point]]
        if len(weights):
            substitute(work, kept, rank, work, target, target + 1)
            for i in range(rank):
                weights[trial, kept[i]] = work[target, i] / trace[LENGTH, kept[i] + 1]
                if abs(work[target, i]) > _MODEST and rank < r:
                    out[trial, -1] = np.nan
