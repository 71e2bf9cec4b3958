"""Sparse least squares by conjugate gradients on unit-length columns, in O(nnz) memory."""

import numpy as np

from ...columns import Columns
from ...kernels.compiler import kernel
from .. import EXACT

TOLERANCE = 1e-9
"""The solver stops once err/k is within this of the optimum."""

_CAUTION = 100.0
"""How far below its current estimate the smallest σ² may lie without breaking the tolerance."""

MAX_ITERATIONS = 50_000


def error(matrix: Columns) -> float:
    """Return the optimal error, or NaN if the solver does not converge."""
    return _solve(matrix)[1]


def weights(matrix: Columns) -> np.ndarray | None:
    """Return the optimal weights, or None if the solver does not converge."""
    x, found = _solve(matrix)
    return None if np.isnan(found) else x


def _solve(matrix: Columns) -> tuple[np.ndarray, float]:
    # Columns of like length go together, so that the processor predicts the inner loops.
    loads = np.diff(matrix.starts)
    order = np.argsort(np.minimum(loads, 255).astype(np.uint8), kind="stable")
    matrix, k = matrix.take(order), matrix.k
    if len(matrix.values):
        matrix, lengths = matrix.normalised()
        scales = np.ones(matrix.n)
    else:
        lengths, scales = np.ones(matrix.n), 1 / np.maximum(loads[order], 1)
    held = np.zeros(k, dtype=bool)
    held[matrix.rows] = True
    x = np.zeros(matrix.n)
    budget = min(MAX_ITERATIONS, 200 + 10 * min(k, matrix.n))
    found = _conjugate_gradients(*matrix.arrays, scales, held, budget, x)
    result = np.empty(matrix.n)
    result[order] = x / lengths
    return result, found


@kernel
def _conjugate_gradients(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    scales: np.ndarray,
    held: np.ndarray,
    budget: int,
    x: np.ndarray,
) -> float:
    """Improve x from 0, and return its error, or NaN if the budget of iterations runs out.

    The error exceeds the optimum by at most γ/σ², with γ = ‖Aᵀ·residual‖² and σ the smallest
    singular value that matters. The iteration's own Lanczos matrix estimates σ².
    """
    k, n, weighted = len(held), len(x), len(values) > 0
    # A task's residual and its entry of A·gradient share a cache line, and one pass does both.
    tasks, image = np.empty((k, 2)), np.empty(k)
    gradient, direction = np.empty(n), np.empty(n)
    alphas, betas = np.empty(budget), np.empty(budget)
    lost = 0.0
    for i in range(k):
        tasks[i, 0], tasks[i, 1], image[i] = held[i], 0.0, 0.0
        lost += not held[i]
    for j in range(n):
        direction[j] = 0.0
    left, before, check = k - lost, 0.0, 1
    for step in range(budget):
        gamma = 0.0
        for j in range(n):
            first, last = np.uint64(starts[j]), np.uint64(starts[j + 1])
            dot = 0.0
            for p in range(first, last):
                dot += values[p] * tasks[rows[p], 0] if weighted else tasks[rows[p], 0]
            gradient[j] = scaled = dot * scales[j]
            gamma += dot * scaled
            for p in range(first, last):
                tasks[rows[p], 1] += values[p] * scaled if weighted else scaled
        converged = left < 0.01 * EXACT * k or gamma < 1e-28 * left
        if step == check:
            check += 1 + step // 32
            # Near 0 the tolerance tightens, so that exact recovery is told from a small error.
            allowed = min(TOLERANCE * k, 0.01 * left) / _CAUTION
            converged |= _ritz_values_above(alphas, betas, step, gamma / allowed)
        if converged:
            # Report the error that x really has, and only if the recurrence has kept to it.
            for i in range(k):
                image[i] = held[i]
            for j in range(n):
                for p in range(starts[j], starts[j + 1]):
                    image[rows[p]] -= values[p] * x[j] if weighted else x[j]
            true = 0.0
            for i in range(k):
                true += image[i] * image[i]
            return lost + true if abs(true - left) < 0.1 * TOLERANCE * k else np.nan
        beta = gamma / before if step else 0.0
        length = 0.0
        for i in range(k):
            image[i] = tasks[i, 1] + beta * image[i]
            length += image[i] * image[i]
        alpha, left = gamma / length, 0.0
        for i in range(k):
            tasks[i, 0], tasks[i, 1] = tasks[i, 0] - alpha * image[i], 0.0
            left += tasks[i, 0] * tasks[i, 0]
        for j in range(n):
            direction[j] = gradient[j] + beta * direction[j]
            x[j] += alpha * direction[j]
        alphas[step], betas[step], before = alpha, beta, gamma
    return np.nan


@kernel
def _ritz_values_above(alphas: np.ndarray, betas: np.ndarray, steps: int, bound: float) -> bool:
    """Test whether the Lanczos matrix minus `bound` is positive definite."""
    pivot = 1 / alphas[0] - bound
    for i in range(1, steps):
        if pivot <= 0:
            return False
        coupling = betas[i] / alphas[i - 1]
        pivot = 1 / alphas[i] + coupling - bound - coupling / alphas[i - 1] / pivot
    return pivot > 0
