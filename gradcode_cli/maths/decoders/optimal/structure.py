"""Optimal errors of 0/1 matrices with a structure that gives them exactly in O(nnz).

Each kernel reads columns for as long as the structure holds, so no code has to declare it.
"""

import numpy as np

from ...columns import Survivors
from ...kernels.compiler import kernel


def fill(sets: Survivors, out: np.ndarray) -> None:
    starts, rows, _ = sets.code.arrays
    _blocks(starts, rows, sets.order, sets.counts, np.empty(sets.code.k, dtype=np.int64), out)
    # Look at a few columns first, to spare other codes the wait for a kernel that does nothing.
    first = sets.order[:, :8]
    unused = np.arange(first.shape[1]) >= np.maximum(sets.counts[:, :1], 1)
    if np.isnan(out).any() and ((starts[first + 1] - starts[first] <= 2) | unused).all(1).any():
        forest = np.empty((5, sets.code.k), dtype=np.int64)
        _edges(starts, rows, sets.order, sets.counts, *forest, out)


@kernel
def _blocks(
    starts: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    counts: np.ndarray,
    holder: np.ndarray,
    out: np.ndarray,
) -> None:
    """While any two columns are equal or disjoint, as in FRC, the error counts uncovered tasks."""
    for trial in range(len(order)):
        for i in range(len(holder)):
            holder[i] = -1
        uncovered, added, holds = len(holder), 0, True
        for point in range(counts.shape[1]):
            while holds and added < counts[trial, point]:
                column = order[trial, added]
                first, last = starts[column], starts[column + 1]
                twin = holder[rows[first]] if first < last else -1
                for p in range(first, last):
                    holds &= holder[rows[p]] == twin
                if twin < 0:
                    uncovered -= last - first
                    for p in range(first, last):
                        holder[rows[p]] = column
                else:
                    holds &= starts[twin + 1] - starts[twin] == last - first
                added += 1
            if holds:
                out[trial, point] = uncovered


@kernel
def _edges(
    starts: np.ndarray,
    rows: np.ndarray,
    order: np.ndarray,
    counts: np.ndarray,
    parent: np.ndarray,
    sign: np.ndarray,
    size: np.ndarray,
    excess: np.ndarray,
    bipartite: np.ndarray,
    out: np.ndarray,
) -> None:
    """While no column has over two entries, columns are the edges of a graph on the tasks.

    A bipartite component with sides L and R adds (|L| − |R|)²/(|L| + |R|), and any other adds 0
    (Glasgow and Wootters). A column with one entry is a loop. `sign` is a vertex's side
    relative to its parent, and a root's `excess` is |L| − |R|, or 0 if it is not bipartite.
    """
    k = len(parent)
    for trial in range(len(order)):
        for i in range(k):
            parent[i] = i
            sign[i] = size[i] = excess[i] = bipartite[i] = 1
        error, uneven, added = float(k), k, 0
        for point in range(counts.shape[1]):
            while added < counts[trial, point]:
                first, last = starts[order[trial, added]], starts[order[trial, added] + 1]
                if last - first > 2:
                    break
                added += 1
                if last == first:
                    continue
                u, v, turn = np.int64(rows[first]), np.int64(rows[last - 1]), -1
                while parent[u] != u:
                    u, turn = parent[u], turn * sign[u]
                while parent[v] != v:
                    v, turn = parent[v], turn * sign[v]
                if size[u] < size[v]:
                    u, v = v, u
                error -= excess[u] * excess[u] / size[u]
                uneven -= excess[u] != 0
                if u != v:
                    error -= excess[v] * excess[v] / size[v]
                    uneven -= excess[v] != 0
                    parent[v], sign[v] = u, turn
                    size[u] += size[v]
                    excess[u] += turn * excess[v]
                    bipartite[u] &= bipartite[v]
                elif turn < 0:
                    bipartite[u] = 0
                excess[u] *= bipartite[u]
                error += excess[u] * excess[u] / size[u]
                uneven += excess[u] != 0
            if added == counts[trial, point] and np.isnan(out[trial, point]):
                out[trial, point] = error if uneven else 0.0
