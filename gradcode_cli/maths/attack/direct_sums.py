"""The exact worst case and mean of optimal decoding, for a code made of small separate parts.

The errors of parts that share no task add up. A part's error depends only on which of its distinct
columns survive, so those sets are tried, however many workers hold copies of each.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from math import comb

import numpy as np

from ..columns import Columns
from .bound import meeting
from .exact import ENUMERATION_SECONDS, Proof, subsets
from .target import Target

_MOST_CELLS = 5 * 10**6


@dataclass
class _Part:
    seconds: float = 0.0
    worst: dict[int, tuple[float, np.ndarray]] = field(default_factory=dict)
    """For a number of stragglers: the largest error, and the columns that they wipe out."""
    mean: float = 0.0


def solve(target: Target, effort: float) -> tuple[Proof, float] | None:
    """Return the worst set and the mean absolute error, or None if too costly or doubtful."""
    from scipy.sparse import bmat, csgraph

    k, n, r = target.code.k, target.code.n, target.r
    if target.decoder.name != "optimal" or k * n > _MOST_CELLS:
        return None
    matrix, links = target.code.dense(), target.code.sparse() != 0
    labels = csgraph.connected_components(bmat([[None, links], [links.T, None]]))[1]
    seconds, mean = ENUMERATION_SECONDS * effort, float(k - matrix.any(axis=1).sum())
    solved: dict[object, _Part] = {}
    # A knapsack: the most error that each number of stragglers can do, and who they are.
    most, victims = np.zeros(n - r + 1), np.zeros((n - r + 1, n), dtype=bool)
    for label in np.intersect1d(labels[:k], labels[k:]):
        workers = np.flatnonzero(labels[k:] == label)
        block = matrix[np.ix_(labels[:k] == label, workers)]
        names: dict[bytes, int] = {}
        kinds = np.array([names.setdefault(column.tobytes(), len(names)) for column in block.T])
        if (key := (*names, kinds.tobytes())) not in solved:
            code = Columns.of(block[:, np.unique(kinds, return_index=True)[1]])
            part = _solve_part(replace(target, code=code), np.bincount(kinds), n, seconds)
            if part is None:
                return None
            solved[key], seconds = part, seconds - part.seconds
        mean += solved[key].mean
        before, taken = most.copy(), victims.copy()
        for cost, (error, wiped) in solved[key].worst.items():
            better = cost + np.flatnonzero(before[: len(most) - cost] + error > most[cost:])
            most[better], victims[better] = before[better - cost] + error, taken[better - cost]
            victims[np.ix_(better, workers[wiped[kinds]])] = True
    survivors = np.flatnonzero(~victims[-1])[:r]
    return Proof(survivors, "each separate part was tried in full"), mean


def _solve_part(target: Target, copies: np.ndarray, n: int, seconds: float) -> _Part | None:
    """Try the sets of one part's distinct columns, from the fewest that can survive upwards."""
    part, r, kinds = _Part(), target.r, len(copies)
    sums: dict[tuple[int, ...], float] = {}
    for alive in range(int((np.cumsum(np.sort(copies)) > n - r).sum()), min(kinds, r) + 1):
        level, erring = replace(target, r=alive), False
        part.seconds += alive and min(comb(kinds, alive), 10**30) * level.seconds_per_set()
        if part.seconds > seconds:
            return None
        for sets in subsets(kinds, alive) if alive else [np.empty((1, 0), dtype=int)]:
            errors, doubts = level.attempt(sets)
            if doubts.any() or errors.min() < 0:
                return None
            costs, wrong = copies.sum() - copies[sets].sum(axis=1), errors > meeting(0, 1)
            erring |= bool(wrong.any())
            kept = wrong & (costs <= n - r)
            sets, errors, costs = sets[kept], errors[kept], costs[kept]
            for cost in np.unique(costs).tolist():
                top = np.argmax(errors * (costs == cost))
                if errors[top] > part.worst.get(cost, (0,))[0]:
                    part.worst[cost] = errors[top], ~np.isin(np.arange(kinds), sets[top])
            for shape, error in zip(np.sort(copies[sets]).tolist(), errors.tolist(), strict=True):
                sums[tuple(shape)] = sums.get(tuple(shape), 0) + error
        if not erring:  # more survivors can do no worse
            break
    others = n - int(copies.sum())
    part.mean = sum(error * _chance(shape, others, n, r) for shape, error in sums.items())
    return part


def _chance(copies: tuple[int, ...], others: int, n: int, r: int) -> float:
    """The chance that the survivors meet each of these groups, and lie in them or the `others`.

    Inclusion and exclusion cancels badly, so it is done in integers.
    """
    signs = Counter({others + sum(copies): 1})
    for size in copies:
        signs.subtract({pool - size: sign for pool, sign in signs.items()})
    return sum(sign * comb(pool, r) for pool, sign in signs.items()) / comb(n, r)
