"""Sparse least squares by preconditioned conjugate gradients, in O(nnz) memory.

The preconditioner is symmetric Gauss-Seidel on the normal equations, applied by sweeps over the
columns (Björck and Elfving's method). It is built from the columns less their means, since the
part that all columns share would swamp it at large s.
"""

import numpy as np

from ...columns import Columns
from ...kernels.compiler import inner, kernel
from .. import EXACT, cost
from ..found import Decoded
from ..product import image
from . import repeats
from .peeling import peeled

TOLERANCE = 1e-9
"""The solver stops once err/k is within this of the optimum."""

_CAUTION = 10.0
"""How far below its current estimate the smallest σ² may lie without breaking the tolerance."""

_THOROUGH = 1e-19
"""A lone tiny σ escapes the estimate. With γ/k under this, no σ ≥ 1e-6 hides 1e-7 of err/k."""

MAX_ITERATIONS = 20_000

_PATIENCE = 10
"""How many times more iterations a merged matrix gets: at some δ it is square, and slow."""

_ROW_RATIO = 1e-4
"""Rows that differ in size by more than this can give singular values that go unseen."""

_FADING = np.array([0, 1e-14, 1e-11, 1e-8, 1e-5, 1e-2])
"""Ranges of a squared residual, over the largest. The first is noise."""


def solve(matrix: Columns) -> Decoded | None:
    """Decode, or return None if the solver does not converge."""
    k, held = matrix.k, np.zeros(matrix.k)
    held[matrix.rows] = 1
    thorough = cost.thorough(k, matrix.n, len(matrix.values) > 0)
    if smaller := repeats.merged(matrix):
        x, left = _fit(*smaller, thorough, _PATIENCE * MAX_ITERATIONS)
    else:
        x, left = _fit(matrix, held, thorough, MAX_ITERATIONS)
    # Report the error that x really has, and only if the recurrence has kept to it.
    squares = np.square(image(matrix, x) - held)
    true = squares.sum()
    if not abs(true - left) < 0.1 * TOLERANCE * k:
        return None
    doubtful = thorough and true > TOLERANCE * k and _blind(matrix, held.sum(), squares)
    return Decoded(x, float(k - held.sum() + true), bool(doubtful))


def _fit(
    matrix: Columns, target: np.ndarray, thorough: bool, budget: int
) -> tuple[np.ndarray, float]:
    """Return x, and ‖Ax − target‖² by the recurrence, which is NaN if the budget runs out."""
    # Columns of like length go together, so that the processor predicts the inner loops.
    loads = np.diff(matrix.starts)
    order = np.argsort(np.minimum(loads, 255).astype(np.uint8), kind="stable")
    matrix, k, n = matrix.take(order), matrix.k, matrix.n
    if len(matrix.values):
        matrix, lengths = matrix.normalised()
        sums, scales = np.bincount(matrix.owners(), matrix.values, minlength=n), np.ones(n)
    else:
        lengths, sums = np.ones(n), loads[order].astype(float)
        scales = 1 / np.maximum(sums, 1)
    # Start from the best equal weights, which are exact for a regular code with no stragglers.
    reached = image(matrix, np.ones(n))
    factor = (reached * target).sum() / (reached @ reached or 1.0)
    x, residual = np.full(n, factor), target - factor * reached
    scratch = reached, np.zeros((2, n)), np.empty((2, min(budget, 200 + 10 * min(k, n))))
    most = _THOROUGH * k if thorough else np.inf
    left = _conjugate_gradients(*matrix.arrays, sums, scales, most, residual, *scratch, x)
    result = np.empty(n)
    result[order] = x / lengths
    return result, left


def _blind(matrix: Columns, held: float, squares: np.ndarray) -> bool:
    """Look for signs of a singular value so small that the iteration took it for 0."""
    if len(matrix.values):
        peaks = np.zeros(matrix.k)
        np.maximum.at(peaks, matrix.rows, np.abs(matrix.values))
        if peaks[matrix.rows].min() < _ROW_RATIO * peaks.max():
            return True
    # With no fewer columns than tasks, an error needs dependent rows. A true dependence has few
    # rows or most; a band's near dependence has a few, and fades away through the rest.
    if matrix.n >= held:
        decades = np.histogram(squares, squares.max() * _FADING)[0]
        if decades[1:].all() and decades[0] > matrix.k / 2:
            return True
    return bool(squares[peeled(matrix)].sum() > TOLERANCE * matrix.k)


@kernel
def _conjugate_gradients(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    sums: np.ndarray,
    scales: np.ndarray,
    most: float,
    residual: np.ndarray,
    work: np.ndarray,
    vectors: np.ndarray,
    history: np.ndarray,
    x: np.ndarray,
) -> float:
    """Improve x, and return ‖residual‖², or NaN if `history` fills up first.

    It runs on B = A·C⁻ᵀ, with C the lower triangle of the centred Gram matrix. B has A's span,
    so the error exceeds the optimum by at most γ/σ², with γ = ‖Bᵀ·residual‖² and σ the smallest
    singular value that matters. The iteration's own Lanczos matrix estimates σ². It never stops
    while γ is above `most`.
    """
    k, n, weighted = len(residual), len(x), len(values) > 0
    gradient, direction, alphas, betas = vectors[0], vectors[1], history[0], history[1]

    def dot(j: int) -> float:
        total = 0.0
        for p in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            total += values[p] * work[rows[p]] if weighted else work[rows[p]]
        return total

    def add(j: int, factor: float) -> None:
        for p in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            work[rows[p]] += values[p] * factor if weighted else factor

    left = before = 0.0
    for i in range(k):
        work[i] = residual[i]
        left += work[i] * work[i]
    check, share = 1, 1 / k
    for step in range(len(alphas)):
        gamma = mean = 0.0
        for j in range(n):
            along = dot(j) + sums[j] * mean
            gradient[j] = scaled = along * scales[j]
            gamma += along * scaled
            mean += scaled * (sums[j] * share)
            add(j, -scaled)
        if left < 0.01 * EXACT * k or gamma < 1e-28 * left:
            return left
        if step >= check and gamma < most:
            check = step + 1 + step // 32
            # Near 0 the tolerance tightens, so that exact recovery is told from a small error.
            allowed = min(TOLERANCE * k, 0.01 * left) / _CAUTION
            if _ritz_values_above(alphas, betas, step, gamma / allowed):
                return left
        beta = gamma / before if step else 0.0
        length = mean = 0.0
        for i in range(k):
            work[i] = 0.0
        for j in range(n - 1, -1, -1):
            direction[j] = gradient[j] + beta * direction[j]
            gradient[j] = change = direction[j] - scales[j] * (dot(j) - sums[j] * mean)
            mean += change * (sums[j] * share)
            add(j, change)
        for i in range(k):
            length += work[i] * work[i]
        alpha, left = gamma / length, 0.0
        for i in range(k):
            residual[i] = work[i] = residual[i] - alpha * work[i]
            left += work[i] * work[i]
        for j in range(n):
            x[j] += alpha * gradient[j]
        alphas[step], betas[step], before = alpha, beta, gamma
    return np.nan


@inner
def _ritz_values_above(alphas: np.ndarray, betas: np.ndarray, steps: int, bound: float) -> bool:
    """Test whether the Lanczos matrix minus `bound` is positive definite."""
    pivot = 1 / alphas[0] - bound
    for i in range(1, steps):
        if pivot <= 0:
            return False
        coupling = betas[i] / alphas[i - 1]
        pivot = 1 / alphas[i] + coupling - bound - coupling / alphas[i - 1] / pivot
    return pivot > 0
