"""Straggler sets that remove every worker of as many tasks as possible."""

import heapq

import numpy as np

from ..kernels.streams import units
from .target import Target


def greedy(target: Target, state: np.ndarray) -> np.ndarray:
    """Keep wiping out the task with the fewest workers left. Return an order, survivors first."""
    code = target.code
    by_task = code.sparse().tocsr()
    left, ties = np.diff(by_task.indptr).tolist(), units(state, code.k).tolist()
    queue = sorted(zip(left, ties, range(code.k), strict=True))
    straggles, budget = np.zeros(code.n, dtype=bool), code.n - target.r
    while queue and budget:
        count, _, task = heapq.heappop(queue)
        if count != left[task]:
            continue
        workers = by_task.indices[by_task.indptr[task] : by_task.indptr[task + 1]]
        for worker in workers[~straggles[workers]][:budget]:
            straggles[worker], budget = True, budget - 1
            for touched in code.rows[code.starts[worker] : code.starts[worker + 1]].tolist():
                left[touched] -= 1
                heapq.heappush(queue, (left[touched], ties[touched], touched))
    return np.argsort(straggles, kind="stable")
