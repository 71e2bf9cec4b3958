"""Algorithm 2: least squares.

Errors come from a chain of methods, cheapest first. They all write into one array that starts
as NaN, and each leaves as NaN whatever it cannot vouch for.
"""

import numpy as np

from ....base.errors import GradcodeError
from ...columns import Columns, Survivors
from .. import cost
from . import cholesky, iterative, orthogonal, structure
from .rank import TOLERANCE


def errors(sets: Survivors) -> np.ndarray:
    code = sets.code
    out = np.full(sets.counts.shape, np.nan)
    weighted = len(code.values) > 0
    if not weighted:
        structure.fill(sets, out)
    planned = sets.planned or sets.counts[0].tolist()
    if not cost.prefers_dense(cost.Shape(code.k, sets.s, planned, weighted)):
        for trial, point in np.argwhere(np.isnan(out)):
            matrix = sets.matrix(trial, point)
            out[trial, point] = iterative.error(matrix)
            if np.isnan(out[trial, point]):
                _require_dense(matrix)
    elif not weighted:
        cholesky.fill(sets, out)
    for trial in np.flatnonzero(np.isnan(out).any(axis=1)).tolist():
        points = np.flatnonzero(np.isnan(out[trial]))
        curve = orthogonal.curve(sets.matrix(trial, int(points[-1])))
        out[trial, points] = curve[sets.counts[trial, points]]
    return out


def weights(matrix: Columns, s: float) -> np.ndarray:
    shape = cost.Shape(matrix.k, matrix.load(), [matrix.n], len(matrix.values) > 0)
    if not cost.prefers_dense(shape):
        found = iterative.weights(matrix)
        if found is not None:
            return found
        _require_dense(matrix)
    scaled, lengths = matrix.normalised()
    return np.linalg.lstsq(scaled.dense(), np.ones(matrix.k), rcond=TOLERANCE)[0] / lengths


def _require_dense(matrix: Columns) -> None:
    if 8 * matrix.k * matrix.n > cost.DENSE_BYTES:
        raise GradcodeError(
            f"optimal decoding did not converge for k = {matrix.k:,}, r = {matrix.n:,}, and the "
            "matrix is too large to factor. It is badly conditioned, which is usual for δ near 0 "
            "or real entries; use a larger δ, or k of at most 8,000."
        )
