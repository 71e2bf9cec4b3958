"""The seeded search, for codes too large to enumerate. Its length is in moves, never in time."""

from math import ceil

import numpy as np

from ..kernels.streams import units
from . import row_sums, tableau, wipe_out
from .target import Target

MOVES = 8_000_000
"""Swaps proposed at effort 1, shared among restarts."""

TABLEAU_UP_TO = 1500
"""Past this many workers, the attack on optimal decoding only starves tasks."""


def run(target: Target, state: np.ndarray, effort: float) -> np.ndarray:
    """Return the r survivors of the worst set found."""
    name, moves = target.decoder.name, ceil(MOVES * effort)
    found = [] if name == "optimal" else _against_one_step(target, state, moves)
    if name != "one-step":
        found += _against_optimal(target, state, moves)
    orders = np.array(found)
    best = orders[target.errors(orders).argmax()]
    if name not in ("one-step", "optimal"):
        best = _climb(target, best, state, ceil(effort / target.seconds_per_set()))
    return best[: target.r]


def _against_one_step(target: Target, state: np.ndarray, moves: int) -> list[np.ndarray]:
    restarts = max(1, moves // (1000 * target.code.n))
    annealed = [row_sums.one_step(target, state, moves // restarts) for _ in range(restarts)]
    return [wipe_out.greedy(target, state), *annealed]


def _against_optimal(target: Target, state: np.ndarray, moves: int) -> list[np.ndarray]:
    n = target.code.n
    restarts = max(1, moves // (1000 * n))
    each = moves // restarts
    starts = [wipe_out.greedy(target, state) for _ in range(ceil(restarts / 4))]
    for decay in 0.05 + 0.55 * units(state, restarts):
        starts.append(row_sums.starve(target, state, each // 2, decay))
    if n > TABLEAU_UP_TO:
        return starts
    empty, each = tableau.start(target), ceil(each * min(1, 200 / n))
    warmths = 0.1 + 0.3 * units(state, len(starts))
    return starts + [
        tableau.improve(empty, order, target.r, state, each, warmth)
        for order, warmth in zip(starts, warmths, strict=True)
    ]


def _climb(target: Target, order: np.ndarray, state: np.ndarray, tries: int) -> np.ndarray:
    """Take random swaps that do not lower the error, asking the decoder itself about each."""
    n, r, most = target.code.n, target.r, target.errors(order[None])[0]
    for _ in range(tries):
        i, j = (units(state, 2) * (r, n - r)).astype(int) + np.array([0, r])
        trial = order.copy()
        trial[[i, j]] = order[[j, i]]
        error = target.errors(trial[None])[0]
        if error >= most:
            order, most = trial, error
    return order
