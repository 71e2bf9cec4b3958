"""The seeded search, for codes too large to enumerate. Its length is in moves, never in time."""

from dataclasses import replace
from math import ceil

import numpy as np

from ..columns import Columns
from ..decoders import DECODERS
from ..kernels.streams import units
from ..loads import load_and_scale
from . import lanczos, row_sums, shares, tableau, wipe_out
from .target import Target

MOVES = 8_000_000
"""Swaps proposed at effort 1, shared among restarts."""

TABLEAU_UP_TO = 1500
"""Past this many workers, single swaps are not judged by the optimal error itself."""

RIDGED_RUNS = 850
"""Short runs with a ridge, at effort 1. Each costs O(n³), so an n past 100 gets fewer."""


def run(target: Target, state: np.ndarray, effort: float) -> np.ndarray:
    """Return the r survivors of the worst set found."""
    name = target.decoder.name
    if name == "one-step":
        best = _against_one_step(target, state, effort)[0]
    elif name == "optimal":
        # With a stream of its own, this is the very set that an attack on one-step decoding finds.
        starts = _against_one_step(_as_one_step(target), state.copy(), effort)
        best = _against_optimal(target, starts, state, effort)
    else:
        best = _against_optimal(target, _against_one_step(target, state, effort), state, effort)
        best = _climb(target, best, state, ceil(effort / target.seconds_per_set()))
    return best[: target.r]


def _as_one_step(target: Target) -> Target:
    """Optimal decoding ignores s, so take it from the matrix, as one-step decoding would."""
    s, scale = load_and_scale(target.code) if len(target.code.values) else (target.s, 1)
    return replace(target, s=s * scale, decoder=DECODERS.choose("one-step"))


def _ranked(target: Target, orders: list[np.ndarray]) -> list[np.ndarray]:
    """Sort by the decoder's error, worst first, and decode each set of survivors once."""
    distinct = list({np.sort(order[target.r :]).tobytes(): order for order in orders}.values())
    errors = target.errors(np.array(distinct))
    return [distinct[i] for i in np.argsort(-errors, kind="stable")]


def _spectral(code: Columns, effort: float) -> list[np.ndarray]:
    """Order the workers along the directions in which uneven survival moves the row sums most."""
    matrix = code.sparse()
    matrix.data /= abs(matrix.data).max(initial=1e-300)
    found = lanczos.directions(matrix, 4, effort)
    return list(np.argsort(np.vstack([found, -found]), axis=1, kind="stable"))


def _against_one_step(target: Target, state: np.ndarray, effort: float) -> list[np.ndarray]:
    """Return the worst order found, and then the spectral orders."""
    moves = ceil(MOVES * effort)
    restarts = max(1, moves // (1000 * target.code.n))
    found = [row_sums.one_step(target, state, moves // restarts) for _ in range(restarts)]
    found.append(wipe_out.greedy(target, state))
    spectral = _ranked(target, _spectral(target.code, effort))
    for order in spectral[: min(2, restarts)]:
        found.append(row_sums.one_step(target, state, moves // restarts // 4, order))
    return [_ranked(target, found + spectral[:1])[0], *spectral]


def _against_optimal(
    target: Target, starts: list[np.ndarray], state: np.ndarray, effort: float
) -> np.ndarray:
    n, moves = target.code.n, ceil(MOVES * effort)
    restarts = max(1, moves // (1000 * n))
    each = moves // restarts
    found = [wipe_out.greedy(target, state) for _ in range(ceil(restarts / 4))]
    for decay in 0.05 + 0.55 * units(state, restarts):
        found.append(row_sums.starve(target, state, each // 2, decay))
    if n > TABLEAU_UP_TO:
        found += starts if n <= 20_000 else starts[:2]  # there, decoding is the dear part
        return _softened(target, _ranked(target, found)[:2], effort)[0]

    empty, each = tableau.start(target), ceil(each * min(1, 200 / n))

    def polished(orders: list[np.ndarray], warmths: np.ndarray) -> list[np.ndarray]:
        pairs = zip(orders, warmths, strict=False)
        return orders + [tableau.improve(empty, o, target.r, state, each, w) for o, w in pairs]

    found = polished(found, 0.1 + 0.3 * units(state, len(found))) + starts
    for _ in range(int(RIDGED_RUNS * effort * min(1, 100 / n) ** 3)):
        warmth, ridge = 0.3 + 0.4 * units(state, 1)[0], 0.1 * 8 ** units(state, 1)[0]
        order = np.argsort(units(state, n))
        found.append(tableau.improve(empty, order, target.r, state, 200 * n, warmth, ridge))
    found = _softened(target, _ranked(target, found), effort)
    return _ranked(target, polished(found[: ceil(restarts / 8)], np.full(restarts, 0.1)))[0]


def _softened(target: Target, ranked: list[np.ndarray], effort: float) -> list[np.ndarray]:
    """Let the worst few sets soften and harden again, and put the results in the lead."""
    n, entries = target.code.n, len(target.code.rows)
    rounds = int(effort * min(400, n, 5e7 / (entries + 4 * n)))
    if rounds < 20:
        return ranked
    runs = ceil(rounds / 200)
    found = [shares.improve(target, order, rounds // runs) for order in ranked[:runs]]
    return _ranked(target, ranked[:1] + found) + ranked[1:]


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
