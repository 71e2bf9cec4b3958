"""The tail of optimal decoding at every r, by sequential Monte Carlo.

A survivor never raises the error, so P(fail at r + 1) is P(fail at r) times the mean share of a
failing set's stragglers with whom it would still fail. Every set that a walk visits counts as a
particle (Dau and Chopin's waste-free scheme), and its share is known exactly.

A walk's step drops one survivor and takes, uniformly, any worker with whom the set still fails.
That leaves the uniform law on failing sets as it is. The walks begin at the r where about half of
the sets fail, since plain sampling serves up to there.

A run is doubtful if its rank cuts are close, or if the decoder disputes a set that it checks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..decoders.optimal.rank import TOLERANCE
from ..kernels.compiler import inner, kernel
from ..kernels.lanes import LANES, load, store
from ..kernels.streams import below
from . import CHAINS, FLOOR, updatable_qr, wipe_outs
from .event import Decoding
from .particles import DOUBT, Estimate, firsts, orders, resample
from .updatable_qr import CLEAR, COLUMN, DOT, ROW, SQUARE, WORKER, clearance, enter, leave, measure

_PILOT, _PLAIN, _WIPED = 32, 1024, 128
"""Orders that choose where the particles start; orders sampled plainly; wipe-outs drawn per r."""

_AUDITED = 8
"""The particles that are decoded afresh at each r."""

_NEGLIGIBLE = 1e-4
"""Wipe-outs are sampled once they make up this share of the failures."""

_NEAR = 30.0
"""A rank cut is doubtful if the distance is within this factor of it."""


@dataclass(frozen=True, eq=False)
class Growth:
    decoding: Decoding
    limit: float
    table: np.ndarray
    known: np.ndarray
    """The wipe-outs."""

    @classmethod
    def of(cls, decoding: Decoding, limit: float) -> "Growth":
        table = updatable_qr.start(decoding.code)
        return cls(decoding, limit, table, wipe_outs.find(decoding, limit))

    def run(self, last: int, state: np.ndarray) -> list[Estimate]:
        """Estimate P(fail) for r = 0 … last. Stopping earlier changes no value."""
        n = self.decoding.code.n
        errors, _ = self.decoding.errors(orders(_PILOT, n, state), np.arange(n + 1))
        start = max(0, int(np.median((errors > self.limit).sum(axis=1))) - 1)
        order = orders(_PLAIN, n, state)
        errors, doubts = self.decoding.errors(order, np.arange(min(start + 4, n) + 1))
        fails = errors > self.limit
        plain, shaky = fails.mean(axis=0), doubts.sum(axis=0) > DOUBT * fails.sum(axis=0)
        found = [Estimate(plain[r], 0.0, shaky[r]) for r in range(start + 1)]

        sets, weights = firsts(order, start), fails[:, start] / _PLAIN
        lines = np.arange(_PLAIN)  # the independent draw from which each particle descends
        steps, doubt, unseen = max(32, n // 2), float(shaky[start]), 0.0
        for r in range(start + 1, last + 1):
            before = found[-1].chance
            if before > FLOOR:
                seeds = resample(weights, CHAINS, state)
                doubt += doubt <= DOUBT and self._disputed(sets[seeds[:: CHAINS // _AUDITED]])
                sets, shares, unsure = children(self.table, sets[seeds], steps, self.limit, state)
                weights, lines = shares * (before / len(shares)), np.repeat(lines[seeds], steps)
                doubt += unsure / shares.mean() if shares.any() else unsure > 0
            else:
                weights = np.zeros(len(sets))
            if before and not weights.any():
                sampled = plain[: r + 1].min() + 1 / _PLAIN
                unseen = max(unseen, min(before / len(np.unique(lines)), sampled))
            if wipe_outs.chances(self.known, r).sum() > max(FLOOR, _NEGLIGIBLE * weights.sum()):
                weights = weights * (wipe_outs.count(self.known, sets) == 0)
                fresh, own = wipe_outs.sample(self.known, r, _WIPED, state)
                sets, weights = np.concatenate([sets, fresh]), np.concatenate([weights, own])
                lines = np.concatenate([lines, _PLAIN + r * _WIPED + np.arange(_WIPED)])
            found.append(Estimate(weights.sum(), unseen, doubt > DOUBT))
        return found[: last + 1]

    def _disputed(self, sets: np.ndarray) -> bool:
        """Whether the decoder, which has more than double precision, denies that these all fail."""
        order = np.argsort(~sets, axis=1, kind="stable")
        errors, doubts = self.decoding.errors(order, sets[:1].sum(axis=1))
        return bool((errors <= self.limit).any() or doubts.any())


def mixture(curve: Sequence[Estimate], delta: float) -> Estimate:
    """Average the estimates at r = 0 … n over r ~ Binomial(n, 1 − δ)."""
    chance, unseen, doubtful, exact = map(np.array, zip(*curve, strict=True))
    n, r = len(curve) - 1, np.arange(len(curve))
    logs = special.gammaln(n + 1) - special.gammaln(r + 1) - special.gammaln(n - r + 1)
    weights = special.softmax(logs + special.xlog1py(r, -delta) + special.xlogy(n - r, delta))
    if unseen.any():
        # A failing set's subsets fail too. No allowance is made for a set so large that its
        # subsets alone would far outnumber all that the particles last found.
        seen = np.flatnonzero((chance > 0) & ~exact).max(initial=0)
        unseen *= special.comb(r - 1, seen) / special.comb(n, seen) <= 1000 * chance[seen]
    mean, shaky = weights @ chance, weights @ (doubtful * np.maximum(chance, unseen))
    underflows = mean < FLOOR and any(chance)
    return Estimate(mean, weights @ unseen, shaky > DOUBT * mean, all(exact) and not underflows)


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
    lists, workspace = np.empty((2, n), dtype=np.int64), updatable_qr.workspace(empty)
    doubt = _walk(empty, *workspace, seeds.copy(), limit, state, *lists, sets, shares)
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
