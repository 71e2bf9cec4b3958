"""Theorems whose constants the paper leaves unnamed: measure each constant as k grows."""

from collections.abc import Callable, Iterator
from math import ceil, log, sqrt
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from .findings import Finding, Subject

SIZES = (100, 1000, 10_000)
DRAWS = 10
_KEPT = 0.7
_GROWTH = 1.3
"""A constant that ends more than this factor above or below its start is taken not to be one."""


def check(subject: Subject) -> Iterator[Finding]:
    def spread(a: Any, s: int) -> float:
        return _deviation(a, s / a.shape[0]) / sqrt(s)

    def error(a: Any, s: int) -> float:
        return sqrt(subject.error_curve(a, "one-step", s=s)[-1] * _KEPT * s / a.shape[0])

    def logarithmic(k: int) -> int:
        return ceil(log(k))

    def law(
        claim: str, paper: str, code: str, load: Callable[[int], int], measure: Callable[..., float]
    ) -> Finding:
        found = [
            max(measure(a, load(k)) for a in subject.draws(code, k, load(k), int(_KEPT * k), DRAWS))
            for k in SIZES
        ]
        listed = ", ".join(f"{c:.2f} at k = {k:,}" for c, k in zip(found, SIZES, strict=True))
        computed = f"C = {listed} (the largest of {DRAWS} draws, δ = {1 - _KEPT:.1f})"
        steady = found[0] / _GROWTH < found[-1] < found[0] * _GROWTH
        return Finding.of(claim, paper, computed, steady, "scaling law; the constant is steady")

    norm, bound = "‖A − EA‖₂ ≤ C·√s", "one-step error ≤ C²k/((1−δ)s)"
    yield law("Theorem 20", f"BGC, at s = ⌈log k⌉: {norm}", "bgc", logarithmic, spread)
    yield law("Theorem 21", f"BGC, at s = ⌈log k⌉: {bound}", "bgc", logarithmic, error)
    yield law("Theorem 23", f"rBGC, at any s (here 3): {norm}", "rbgc", lambda k: 3, spread)
    yield law("Theorem 24", f"rBGC, at any s (here 3): {bound}", "rbgc", lambda k: 3, error)
    paper = f"conjectured for s uniform tasks a worker, at s = ⌈log k⌉: {bound}"
    yield law("Remark on uniform", paper, "uniform", logarithmic, error)


def _deviation(a: Any, mean: float) -> float:
    """Return ‖A − EA‖₂ without forming the dense difference."""

    def gram(x: np.ndarray) -> np.ndarray:
        y = a @ x - mean * x.sum()
        return a.T @ y - mean * y.sum()

    r = a.shape[1]
    operator = LinearOperator((r, r), gram, dtype=float)
    return sqrt(eigsh(operator, k=1, v0=np.cos(np.arange(r)), tol=1e-6)[0][0])
