"""A dense or SciPy matrix as the three arrays of `Columns`, with rows ascending and no zeros."""

from typing import Any

import numpy as np

from .kernels.compiler import kernel

_SMALL = 2**15
"""Up to this many cells, going through a dense copy is quicker than SciPy's conversions."""

Parts = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Starts, rows and values. The values are empty if all are 1."""


def dense(given: np.ndarray) -> Parts:
    k, n = given.shape
    by_column = given.flags.f_contiguous
    cells = given.astype(float, copy=not given.flags.behaved).ravel("F" if by_column else "C")
    most = cells.size if cells.size <= _SMALL else int(np.count_nonzero(cells))
    starts, rows = np.empty(n + 1, dtype=np.int64), np.empty(most + 1, dtype=np.uint32)
    values = np.empty(most)
    down, across = (1, k) if by_column else (n, 1)
    weighted = _gather(cells, k, down, across, starts, rows, values)
    count = starts[n]
    rows, values = rows[:count], values[:count] if weighted else np.empty(0)
    # A view would keep the whole of a mostly empty buffer alive.
    return (starts, rows.copy(), values.copy()) if most > 2 * count else (starts, rows, values)


def sparse(given: Any) -> Parts:
    data = given.data if given.format == "csc" and given.has_canonical_format else None
    if data is None or data.itemsize > 8 or not data.all() or len(data) != given.indptr[-1]:
        # Repeated positions are added as doubles: in a narrower type their sum might wrap.
        if given.shape[0] * given.shape[1] <= _SMALL:
            return dense(given.astype(float, copy=False).toarray())
        given = given.astype(float).tocsc()
        given.sum_duplicates()
        given.eliminate_zeros()
    values = given.data.astype(float) if np.count_nonzero(given.data != 1) else np.empty(0)
    return given.indptr.astype(np.int64), given.indices.astype(np.uint32), values


@kernel
def _gather(
    cells: np.ndarray,
    k: int,
    down: int,
    across: int,
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
) -> bool:
    """Fill the three arrays, and return whether any value is not 1."""
    count, weighted = np.uint64(0), False
    starts[0] = 0
    for j in range(len(starts) - 1):
        first = count
        for i in range(k):  # with no branch, which a random pattern would defeat
            rows[count] = i
            count += np.uint64(cells[np.uint64(i * down + j * across)] != 0)
        for p in range(first, count):
            values[p] = cells[np.uint64(rows[p] * down + j * across)]
            weighted |= values[p] != 1
        starts[j + 1] = count
    return weighted
