"""A random walk over the sets of r survivors on which optimal decoding fails.

A step drops one survivor and takes, uniformly, any worker with whom the set still fails. That
leaves the uniform law on failing sets as it is.
"""

from typing import NamedTuple

import numpy as np

from ..decoders.optimal.rank import TOLERANCE
from ..kernels.compiler import inner, kernel
from ..kernels.lanes import LANES, load, store
from ..kernels.streams import below
from . import factor
from .factor import CLEAR, COLUMN, DOT, ROW, SQUARE, WORKER, clearance, enter, leave, measure

_NEAR = 30.0
"""A rank cut is doubtful if the distance is within this factor of it."""


class Children(NamedTuple):
    sets: np.ndarray
    """For each set visited, a failing set with one more survivor, as a row of flags."""
    shares: np.ndarray
    """For each set visited, the share of its stragglers with whom it would still fail."""
    doubt: float
    """The mean share of them for whom a doubtful rank cut decided that."""


def children(
    empty: np.ndarray, seeds: np.ndarray, steps: int, limit: float, state: np.ndarray
) -> Children:
    """Walk from each seed, through `steps` sets. Each walk starts from a fresh factorisation."""
    chains, n = seeds.shape
    sets, shares = np.empty((chains * steps, n), dtype=np.bool_), np.empty(chains * steps)
    lists = np.empty((2, n), dtype=np.int64)
    doubt = _walk(empty, *factor.workspace(empty), seeds.copy(), limit, state, *lists, sets, shares)
    return Children(sets, shares, doubt / len(shares))


@inner
def _options(
    table: np.ndarray,
    book: np.ndarray,
    sums: np.ndarray,
    rank: int,
    alive: np.ndarray,
    limit: float,
    out: np.ndarray,
) -> tuple[int, int]:
    """List the stragglers with whom the set would still fail. Count them, and the doubtful cuts."""
    n = len(alive)
    spare, count, doubts = sums[SQUARE, n] - limit, 0, 0
    for column in range(rank, n):
        worker, square = book[WORKER, column], sums[SQUARE, column]
        mends = sums[DOT, column] * sums[DOT, column] >= spare * square
        if (TOLERANCE / _NEAR) ** 2 < square < CLEAR**2 and mends and not alive[worker]:
            margin = clearance(table, book, sums, rank, column, square)
            mends = margin > 1
            doubts += 1 / _NEAR < margin < _NEAR
        fails = ~mends | (square <= TOLERANCE**2)
        out[count] = worker
        count += fails & ~alive[worker]
    return count, doubts


@inner
def _offer(
    table: np.ndarray, book: np.ndarray, sums: np.ndarray, rank: int, worker: int
) -> tuple[int, bool]:
    """Let a survivor enter the basis if it is independent. Return the rank, and any doubt."""
    column, square = book[COLUMN, worker], 0.0
    for i in range(rank, len(table)):
        square += table[book[ROW, i], column] ** 2
    margin = np.sqrt(square) / TOLERANCE
    if 1 / _NEAR < margin < CLEAR / TOLERANCE:
        margin = clearance(table, book, sums, rank, column, square)
    if margin > 1:
        enter(table, book, sums, rank, worker)
    return rank + (margin > 1), 1 / _NEAR < margin < _NEAR


@kernel
def _walk(
    empty: np.ndarray,
    table: np.ndarray,
    book: np.ndarray,
    sums: np.ndarray,
    seeds: np.ndarray,
    limit: float,
    state: np.ndarray,
    survivors: np.ndarray,
    options: np.ndarray,
    sets: np.ndarray,
    shares: np.ndarray,
) -> float:
    n, steps, doubt = seeds.shape[1], len(sets) // len(seeds), 0.0
    for chain in range(len(seeds)):
        alive, r, rank, shaky = seeds[chain], 0, 0, False
        for c in range(0, table.size, LANES):
            store(table, c, load(empty, c))
        for i in range(book.shape[1]):
            book[ROW, i] = book[WORKER, i] = book[COLUMN, i] = i
        for worker in range(n):
            if alive[worker]:
                slot = below(state, r + 1)
                survivors[r] = survivors[slot]
                survivors[slot] = worker
                r += 1
        for slot in range(r):
            rank, unsure = _offer(table, book, sums, rank, survivors[slot])
            shaky |= unsure
        for step in range(steps):
            if step and r:
                slot = r - 1 - (step - 1) % r  # the last to enter are the cheapest to drop
                worker = survivors[slot]
                alive[worker] = False
                if book[COLUMN, worker] < rank:
                    leave(table, book, rank, worker)
                    rank -= 1
                    heir, most = -1, 0.0  # a dependent survivor may now be needed in the basis
                    for column in range(rank, n if r - 1 > rank else rank):
                        part = abs(table[book[ROW, rank], column]) * alive[book[WORKER, column]]
                        if part > most:
                            heir, most = book[WORKER, column], part
                    if most > TOLERANCE / _NEAR:
                        rank, unsure = _offer(table, book, sums, rank, heir)
                        shaky |= unsure
                    measure(table, book, sums, rank, n)
                count, _ = _options(table, book, sums, rank, alive, limit, options)
                worker = options[below(state, count)] if count else worker
                alive[worker], survivors[slot] = True, worker
                rank, unsure = _offer(table, book, sums, rank, worker)
                shaky |= unsure
            measure(table, book, sums, rank, n)
            count, doubts = _options(table, book, sums, rank, alive, limit, options)
            at = chain * steps + step
            for worker in range(n):
                sets[at, worker] = alive[worker]
            if count:
                sets[at, options[below(state, count)]] = True
            shares[at] = count / (n - r)
            doubt += (max(count, 1) if shaky else doubts) / (n - r)
    return doubt
