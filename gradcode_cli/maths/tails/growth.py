"""The tail of optimal decoding at every r, by sequential Monte Carlo.

A survivor never raises the error, so P(fail at r + 1) is P(fail at r) times the mean share of a
failing set's stragglers with whom it would still fail. Every set that a walk visits counts as a
particle (Dau and Chopin's waste-free scheme), and its share is known exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from . import CHAINS, FLOOR, factor, wipe_outs
from .event import Decoding
from .particles import DOUBT, Estimate, firsts, orders, resample
from .walk import children

_PILOT, _PLAIN, _WIPED = 32, 1024, 128
"""Orders that choose where the particles start; orders sampled plainly; wipe-outs drawn per r."""

_AUDITED = 8
"""The particles that are decoded afresh at each r."""

_NEGLIGIBLE = 1e-4
"""Wipe-outs are sampled once they make up this share of the failures."""


@dataclass(frozen=True, eq=False)
class Growth:
    decoding: Decoding
    limit: float
    table: np.ndarray
    known: np.ndarray
    """The wipe-outs."""

    @classmethod
    def of(cls, decoding: Decoding, limit: float) -> "Growth":
        return cls(decoding, limit, factor.start(decoding.code), wipe_outs.find(decoding, limit))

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
