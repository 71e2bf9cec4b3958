"""Which columns are independent in exact arithmetic, by elimination modulo a prime.

Every double is an integer times a power of two. Columns that are independent modulo the prime are
independent, and the converse fails for about one column in 10⁸.
"""

from functools import cache

import numpy as np

from ...columns import Columns
from ...kernels.compiler import kernel

_PRIME = 2**27 - 39
"""Small enough that a·b − c·d is exact in doubles, for residues of either sign."""

_LEAST_EXPONENT = -1073


def independent(matrix: Columns, skipped: np.ndarray) -> np.ndarray:
    """Say for each column whether it is outside the span of the earlier ones, bar the skipped."""
    fractions, exponents = np.frexp(matrix.entries())
    whole = np.ldexp(fractions, 53).astype(np.int64) % _PRIME
    residues = whole * _powers_of_two()[exponents - _LEAST_EXPONENT]
    work = np.zeros((matrix.n, matrix.k))
    work[matrix.owners(), matrix.rows] = (residues + _PRIME // 2) % _PRIME - _PRIME // 2
    work[skipped] = 0
    _eliminate(work)
    return np.count_nonzero(work, axis=1) > 0


@cache
def _powers_of_two() -> np.ndarray:
    return np.array([pow(2, exponent, _PRIME) for exponent in range(1025 - _LEAST_EXPONENT)])


@kernel
def _eliminate(work: np.ndarray) -> None:
    """Turn each dependent row into zeros. Pivots are swapped to the front, so the rest shrinks."""
    n, k = work.shape
    rank = 0
    for j in range(n):
        at = rank
        while at < k and work[j, at] == 0:
            at += 1
        if at == k:
            continue
        for row in range(j, n):
            work[row, rank], work[row, at] = work[row, at], work[row, rank]
            pivot, factor = work[j, rank], work[row, rank]
            if row > j and factor != 0:
                for i in range(np.uint64(rank), np.uint64(k)):
                    entry = work[row, i] * pivot - work[j, i] * factor
                    work[row, i] = entry - _PRIME * np.rint(entry * (1 / _PRIME))
        rank += 1
