"""The top of the spectrum of C = PGᵀGP, with P = I − 11ᵀ/n: where uneven survival hurts most."""

from collections.abc import Iterator
from itertools import islice
from math import pi, sqrt
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal, eigvalsh_tridiagonal

from ..kernels.streams import states, units

MISS = 1e-12
"""The chance, over the starting vector, that `ceiling` is under the top eigenvalue."""

_WORK = 4e8
"""Matrix entries read at effort 1."""


def _allowed(matrix: Any, effort: float, most: int) -> int:
    return int(np.clip(_WORK * effort / (matrix.nnz + sum(matrix.shape) + 20_000), 30, most))


def _steps(matrix: Any) -> Iterator[tuple[np.ndarray, float, float]]:
    """Yield each Lanczos vector with its α and the next β, from a fixed Gaussian start."""
    from scipy.special import ndtri

    n, transposed = matrix.shape[1], matrix.T
    vector = ndtri(units(states("lanczos", 0, 1)[0], n))
    vector, before, beta = vector / np.linalg.norm(vector), np.zeros(n), 0.0
    while True:
        image = transposed @ (matrix @ (vector - vector.mean()))
        image -= image.mean() + beta * before
        alpha = float(image @ vector)
        image -= alpha * vector
        beta = float(np.linalg.norm(image))
        yield vector, alpha, beta
        if not beta > 0:
            return
        vector, before = image / beta, vector


def directions(matrix: Any, count: int, effort: float) -> np.ndarray:
    """Return rough eigenvectors of the top few eigenvalues, as rows. Memory stays at O(n)."""
    length = min(_allowed(matrix, effort / 2, 400), matrix.shape[1])
    alphas, betas = np.array([step[1:] for step in islice(_steps(matrix), length)]).T
    mixes = eigh_tridiagonal(alphas, betas[:-1])[1][:, -count:]
    found = np.zeros((mixes.shape[1], matrix.shape[1]))
    for mix, (vector, _, _) in zip(mixes, _steps(matrix), strict=False):
        found += mix[:, None] * vector
    return found


def ceiling(matrix: Any, effort: float) -> float:
    """Bound the top eigenvalue λ from above, where a Ritz value alone would lie below it.

    The next Lanczos vector p(C)·v has length 1, with p(x) = Π(x − θᵢ)/Πβᵢ over the Ritz values θ.
    So p(λ) ≤ 1/|γ|, where γ is the part of v along λ's eigenvector, and P(|γ| < t) ≤ t·√(2n/π).
    """
    reach = np.log(sqrt(2 * matrix.shape[1] / pi) / MISS)
    allowed, steps = _allowed(matrix, effort, 3200), _steps(matrix)
    seen: list[tuple[float, float]] = []
    while True:
        seen += [step[1:] for step in islice(steps, min(len(seen) + 50, allowed - len(seen)))]
        alphas, betas = np.array(seen).T
        ritz = eigvalsh_tridiagonal(alphas, betas[:-1])
        top = float(ritz[-1])
        if not (betas[-1] > 0 and top > 0):
            return max(top, 0.0)
        needed = reach + np.log(betas).sum()
        gap = 1e-12 * top
        while np.log(top - ritz + gap).sum() < needed:
            gap *= 1.1
        if gap < 1e-9 * top or len(seen) == allowed:
            return top + gap
