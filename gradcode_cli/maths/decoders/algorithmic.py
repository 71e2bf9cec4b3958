"""Lemma 12: u₀ = 1, uₜ = uₜ₋₁ − AAᵀuₜ₋₁/ν, with error ‖uₜ‖².

Eight survivor sets of one trial advance together, one per SIMD lane, so that a single pass over
the matrix serves eight values of δ.
"""

import numpy as np

from ...base.errors import GradcodeError
from ..columns import Columns, Survivors
from ..kernels.compiler import kernel
from ..kernels.lanes import LANES, aligned, load, spread, store
from .found import Found
from .spectral_norm import gram_product, squared_norms

_UNCONVERGED = "‖A‖₂² did not converge; give the algorithmic decoder a number as nu."


def weights(matrix: Columns, s: float, steps: int, nu: float | str) -> np.ndarray:
    """Return x with 1 − Ax = uₜ at the last step."""
    step = 1 / _nus(Survivors.prefixes(matrix, s, [matrix.n] * LANES), nu)[0, 0]
    if np.isnan(step):
        raise GradcodeError(_UNCONVERGED)
    sparse, x = matrix.sparse(), np.zeros(matrix.n)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(steps):
            x += step * (sparse.T @ (1 - sparse @ x))
    return x


def errors(sets: Survivors, steps: int, nu: float | str) -> Found:
    trials, points = sets.counts.shape
    out, failure = np.empty((trials, points, steps)), None
    vectors = aligned(sets.code.k, LANES), aligned(sets.code.k, LANES), np.empty(LANES)
    for first in range(0, points, LANES):
        lanes = np.minimum(np.arange(first, first + LANES), points - 1)
        counts = np.ascontiguousarray(sets.counts[:, lanes])
        rates = 1 / _nus(Survivors(sets.code, sets.s, sets.order, counts), nu)
        if np.isnan(rates).any():
            failure = _UNCONVERGED
        found = np.empty((trials, steps, LANES))
        _descend(*sets.code.arrays, sets.order, counts, rates, *vectors, found)
        out[:, first : first + LANES] = found.transpose(0, 2, 1)[:, : points - first]
    return Found(out, np.zeros((trials, points), dtype=bool), failure)


def _nus(sets: Survivors, nu: float | str) -> np.ndarray:
    if nu == "spectral":
        found = squared_norms(sets)
    elif nu == "lemma17":
        found = sets.counts * sets.s**2 / sets.code.k
    else:
        found = np.full(sets.counts.shape, nu)
    return np.where(found == 0, 1.0, found)  # with A = 0 any ν leaves u = 1


@kernel
def _descend(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    order: np.ndarray,
    counts: np.ndarray,
    rates: np.ndarray,
    u: np.ndarray,
    product: np.ndarray,
    mask: np.ndarray,
    out: np.ndarray,
) -> None:
    zero = spread(0.0)
    for trial in range(len(order)):
        for i in range(0, u.size, LANES):
            store(u, i, spread(1.0))
            store(product, i, zero)
        rate = load(rates, trial * LANES)
        for t in range(out.shape[1]):
            gram_product(starts, rows, values, order[trial], counts[trial], mask, u, product)
            error = zero
            for i in range(0, u.size, LANES):
                left = load(u, i) - rate * load(product, i)
                error = error + left * left
                store(u, i, left)
                store(product, i, zero)
            store(out, (trial * out.shape[1] + t) * LANES, error)
