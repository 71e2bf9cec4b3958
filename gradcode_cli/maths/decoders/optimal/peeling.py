"""The tasks that can be recovered one after another, whatever the conditioning.

A column with one task recovers it exactly. That task can then be struck from every column, which
may leave others with one.
"""

import numpy as np

from ...columns import Columns
from ...kernels.compiler import kernel


def peeled(matrix: Columns) -> np.ndarray:
    """Say for each task whether it is recovered in this way."""
    out, loads = np.zeros(matrix.k, dtype=bool), np.diff(matrix.starts)
    single = np.flatnonzero(loads == 1)
    if len(single):
        by_task = matrix.sparse().tocsr()
        holders = by_task.indptr.astype(np.int64), by_task.indices.astype(np.uint32)
        queue = np.resize(single, matrix.n)
        _peel(matrix.starts, matrix.rows, *holders, loads, queue, len(single), out)
    return out


@kernel
def _peel(
    starts: np.ndarray,
    rows: np.ndarray,
    task_starts: np.ndarray,
    holders: np.ndarray,
    loads: np.ndarray,
    stack: np.ndarray,
    height: int,
    out: np.ndarray,
) -> None:
    while height:
        height -= 1
        column, task = stack[height], -1
        for p in range(starts[column], starts[column + 1]):
            if not out[rows[p]]:
                task = rows[p]
        if task >= 0:
            out[task] = True
            for p in range(task_starts[task], task_starts[task + 1]):
                loads[holders[p]] -= 1
                if loads[holders[p]] == 1:
                    stack[height] = holders[p]
                    height += 1
