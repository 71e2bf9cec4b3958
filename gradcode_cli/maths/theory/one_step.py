"""Mean one-step error over r survivors chosen uniformly. `r` may be an array."""

from typing import Any, NamedTuple

import numpy as np


class Moments(NamedTuple):
    """All that the mean depends on. For a random code with a fixed mean, their expectations."""

    squares: float
    """tr GᵀG."""
    total: float
    """1ᵀG1."""
    unevenness: float
    """Σ (row sum − total/k)²."""

    @classmethod
    def of(cls, matrix: Any) -> "Moments":
        sums = matrix.sum(axis=1)
        return cls((matrix * matrix).sum(), sums.sum(), np.square(sums - sums.mean()).sum())


def mean(moments: Moments, k: int, n: int, r: Any, rho: Any) -> Any:
    """ρ²[(r/n)·tr S + r(r−1)/(n(n−1))·(1ᵀS1 − tr S)] − 2ρ(r/n)·1ᵀG1 + k, with S = GᵀG.

    It is regrouped as variance plus squared bias, so that no large terms cancel.
    """
    squares, total, unevenness = moments
    pairs = n * max(n - 1, 1)
    both = r * (r - 1) / pairs if n > 1 else r
    variance = r * (n - r) / pairs * (squares - total**2 / (k * n)) + both * unevenness
    return rho**2 * variance + (rho * r * total / n - k) ** 2 / k


def regular_mean(k: int, s: int, r: int) -> float:
    """Theorem 5, corrected: k(k−r)(k−s)/(rs(k−1)), for FRC and for every s-regular graph."""
    return k * (k - r) * (k - s) / (r * s * max(k - 1, 1)) if r else float(k)


def independent_mean(k: int, load: float, r: Any, rho: Any) -> Any:
    """ρ²(rm + r(r−1)m²/k) − 2ρrm + k, for independent uniform columns of mean weight m."""
    return rho**2 * r * load * (1 - load / k) + (rho * r * load - k) ** 2 / k
