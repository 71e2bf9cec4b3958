"""The cheap upper bound, which needs one singular value and works at any size.

With fixed weights the error is ‖Mb − 1‖², where b marks the survivors and M is G with its columns
weighted. Every b is (r/n)·1 + y, with y ⊥ 1 and ‖y‖² = R² = r(n−r)/n. So, with c = (r/n)·M1 − 1
and P = I − 11ᵀ/n, the error is at most ‖c‖² + 2R·‖PMᵀc‖ + R²·‖MP‖₂².
"""

from math import sqrt
from typing import Any

import numpy as np

from . import lanczos

DENSE_UP_TO = 1500
"""Up to this many workers, ‖MP‖₂ comes from a full eigendecomposition."""


def rounding(k: int, n: int) -> float:
    """Bound the relative rounding of sums over tasks or workers, and of an eigensolver."""
    return 4 * (k + n + 8) * float(np.finfo(float).eps)


class Sphere:
    """The bound for M = ρ·`matrix`, as a function of ρ."""

    def __init__(self, matrix: Any, r: int, effort: float) -> None:
        (k, n), sizes = matrix.shape, abs(matrix)
        self.matrix, self._radius = matrix, sqrt(r * (n - r) / n)
        self._centre, self._row_sizes = matrix.sum(axis=1) * r / n, sizes.sum(axis=1)
        self._pulls = [pull - pull.mean() for pull in (self._centre @ matrix, np.ones(k) @ matrix)]
        self._most = float((self._row_sizes @ sizes).max())  # Gershgorin's bound on ‖M‖₂²
        self.top = min(self._most, _top_eigenvalue(matrix, effort))
        """‖MP‖₂² at ρ = 1."""

    def at(self, rho: float) -> float:
        k, n = self.matrix.shape
        miss, pull = rho * self._centre - 1, rho * (rho * self._pulls[0] - self._pulls[1])
        found = miss @ miss + 2 * self._radius * np.linalg.norm(pull)
        found += (rho * self._radius) ** 2 * self.top
        size = np.square(abs(rho) * self._row_sizes + 1).sum() + rho**2 * self._most * n
        return float(found + rounding(k, n) * size)

    def best_rho(self) -> float:
        from scipy.optimize import minimize_scalar

        square = self._centre @ self._centre + self._radius**2 * self.top
        if not square > 1e-200:
            return 0.0
        guess = float(self._centre.sum() / square)  # exact if the middle term is 0
        near = minimize_scalar(lambda x: self.at(x * guess), bounds=(0, 2), method="bounded")
        return min(guess, float(near.x) * guess, key=self.at)


def _top_eigenvalue(matrix: Any, effort: float) -> float:
    if matrix.shape[1] > DENSE_UP_TO:
        return lanczos.ceiling(matrix, effort)
    gram = (matrix.T @ matrix).toarray()
    gram -= gram.mean(axis=0)
    return max(0.0, float(np.linalg.eigvalsh(gram - gram.mean(axis=1, keepdims=True))[-1]))
