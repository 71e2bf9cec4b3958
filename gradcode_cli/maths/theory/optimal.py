"""Exact values and bounds for optimal decoding."""

from collections.abc import Iterable
from math import ceil, exp, inf, lgamma, log

import numpy as np


def log_all_straggle(n: int, r: int, workers: int) -> float:
    """log of C(n − workers, r)/C(n, r): the chance that some given workers all straggle."""
    if workers + r > n:
        return -inf
    few, many = sorted((workers, r))
    return float(np.log1p(-many / (n - np.arange(few))).sum())


def floor(n: int, r: int, holders: Iterable[int]) -> float:
    """The least mean error of any decoder, given how many workers hold each task."""
    counts, tasks = np.unique(list(holders), return_counts=True)
    chances = [exp(log_all_straggle(n, r, count)) for count in counts]
    return float(np.dot(tasks, chances))


def frc_mean(k: int, n: int, s: int, r: int) -> float:
    """Theorem 6, corrected: k·C(k−s, r)/C(k, r) when n = k. FRC attains the floor."""
    return k * exp(log_all_straggle(n, r, n * s // k))


def frc_worst(k: int, n: int, s: int, r: int) -> int:
    """Theorem 10, for any r: s·⌊(k−r)/s⌋ when n = k."""
    return s * ((n - r) // (n * s // k))


def frc_tail_bound(k: int, s: int, r: int, alpha: int) -> float:
    """Theorem 7: P(err > αs) ≤ C(k/s, α+1)·C(k−(α+1)s, r)/C(k, r), capped at 1."""
    blocks, lost = k // s, alpha + 1
    if lost > blocks:
        return 0.0
    ways = lgamma(blocks + 1) - lgamma(lost + 1) - lgamma(blocks - lost + 1)
    return exp(min(0.0, ways + log_all_straggle(k, r, lost * s)))


def sufficient_load(k: int, delta: float, alpha: int = 0) -> int:
    """Theorem 8: from s = (1 + 1/(1+α))·log k/(1−δ) on, P(err > αs) ≤ 1/k.

    Corollary 9 is α = 0.
    """
    return max(1, ceil((1 + 1 / (1 + alpha)) * log(k) / (1 - delta)))


def plane_error(s: int, r: int) -> float:
    """Kadhe et al.: any r lines of a projective plane leave k − s²r/(s+r−1)."""
    return ((s * s - s + 1) * (s + r - 1) - s * s * r) / (s + r - 1)
