"""Three searches for 0/1 patterns with a flat spectrum. Their length is in moves, never in time."""

import numpy as np

from ..kernels.compiler import kernel
from ..kernels.streams import below, unit, units


def even_layers(held: np.ndarray, state: np.ndarray, moves: int) -> None:
    """Lower the sum of squared overlaps between batches, by swapping two workers within a layer.

    Worker j holds batch `held[j, layer]`, numbered across all layers. It changes in place.
    """
    member = np.zeros((held.max() + 1, len(held)))
    member[held.T, np.arange(len(held))] = 1
    _swap_workers(held, (member @ member.T).astype(np.int32), state, moves)


@kernel
def _swap_workers(held: np.ndarray, overlap: np.ndarray, state: np.ndarray, moves: int) -> None:
    n, layers = held.shape
    for move in range(moves):
        layer, i, j = below(state, layers), below(state, n), below(state, n)
        a, b, rise = held[i, layer], held[j, layer], 0
        for other in range(layers):
            x, y = held[i, other], held[j, other]
            if other != layer and x != y:
                rise += overlap[b, x] + overlap[a, y] - overlap[a, x] - overlap[b, y] + 2
        if a == b or (rise > 0 and rise > (0.3 * move / moves - 0.4) * np.log(unit(state))):
            continue
        for other in range(layers):
            if other != layer:
                x, y = held[i, other], held[j, other]
                for p, q, step in ((a, x, -1), (b, y, -1), (a, y, 1), (b, x, 1)):
                    overlap[p, q] += step
                    overlap[q, p] += step
        held[i, layer], held[j, layer] = b, a


def circulant(order: int, s: int, state: np.ndarray, moves: int) -> np.ndarray:
    """Return a circulant with s ones a column and a low Σσ⁸, from its Fourier transform."""
    angles = 2 * np.pi * np.outer(np.arange(order), np.arange(1, order // 2 + 1)) / order
    waves = np.array([np.cos(angles), np.sin(angles)])
    offsets = np.argsort(units(state, order))
    best = offsets[:s].copy()
    if s < order:
        spectrum, terms = waves[:, best].sum(axis=1), np.empty(order // 2)
        _swap_offsets(waves, spectrum, terms, offsets, state, moves, best)
    return np.isin((np.arange(order)[:, None] - np.arange(order)) % order, best)


@kernel
def _swap_offsets(
    waves: np.ndarray,
    spectrum: np.ndarray,
    terms: np.ndarray,
    offsets: np.ndarray,
    state: np.ndarray,
    moves: int,
    best: np.ndarray,
) -> None:
    s, cost, least = len(best), np.inf, np.inf
    for move in range(moves):
        i, j = below(state, s), s + below(state, len(offsets) - s)
        old, new = offsets[i], offsets[j]
        for f in range(len(terms)):
            real = spectrum[0, f] - waves[0, old, f] + waves[0, new, f]
            imaginary = spectrum[1, f] - waves[1, old, f] + waves[1, new, f]
            terms[f] = (real * real + imaginary * imaginary) ** 4
        tried = terms.sum()
        heat = 2.5 / np.sqrt(s * len(terms)) * (1 - 0.7 * move / moves)
        if tried > cost * (1 - heat * np.log(unit(state))):
            continue
        offsets[i], offsets[j], cost = new, old, tried
        for part in range(2):
            for f in range(len(terms)):
                spectrum[part, f] += waves[part, new, f] - waves[part, old, f]
        if cost < least:
            least = cost
            for i in range(s):
                best[i] = offsets[i]


def lift(
    table: np.ndarray, down: int, across: int, s: int, state: np.ndarray, moves: int
) -> np.ndarray:
    """Return `down` × `across` blocks, each a sum of a group's permutations, with a low Σσ¹².

    `table` is the group's products. Column x of block j has, for each of the s `entries[j]`, a one
    in block `entry // order` at row `table[entry % order, x]`.
    """
    order = len(table)
    blocks = np.arange(across * s).reshape(across, s) % down
    draws = [np.argsort(units(state, order))[np.arange(s) // down] for _ in range(across)]
    entries = blocks * order + np.array(draws)
    shares = 1 / np.maximum(np.bincount(blocks.ravel(), minlength=down), 1) ** 2
    best, tasks, workers = entries.copy(), np.empty((down, order)), np.empty((across, order))
    _change_entries(table, shares, entries, tasks, workers, state, moves, best)
    pattern = np.zeros((down * order, across, order), dtype=bool)
    for j, chosen in enumerate(best):
        pattern[(chosen - chosen % order)[:, None] + table[chosen % order], j, np.arange(order)] = 1
    return pattern.reshape(down * order, -1)


@kernel
def _change_entries(
    table: np.ndarray,
    shares: np.ndarray,
    entries: np.ndarray,
    tasks: np.ndarray,
    workers: np.ndarray,
    state: np.ndarray,
    moves: int,
    best: np.ndarray,
) -> None:
    """The workers of a block are all alike, so walks from one of each give the trace of (GᵀG)⁶."""
    (across, s), order, cost, least = entries.shape, len(table), np.inf, np.inf
    for move in range(moves):
        j, i = below(state, across), below(state, s)
        old = entries[j, i]
        new, taken, tried = old - old % order + below(state, order), False, 0.0
        for entry in entries[j]:
            taken |= entry == new
        if taken:
            continue
        entries[j, i] = new
        for start in range(across):
            workers.fill(-1 / workers.size)
            workers[start, 0] += 1
            for _ in range(3):
                tasks.fill(0)
                for block in range(across):
                    for entry in entries[block]:
                        row, element = divmod(entry, order)
                        for x in range(order):
                            tasks[row, table[element, x]] += workers[block, x]
                workers.fill(0)
                for block in range(across):
                    for entry in entries[block]:
                        row, element = divmod(entry, order)
                        for x in range(order):
                            workers[block, x] += shares[row] * tasks[row, table[element, x]]
            for value in workers.flat:
                tried += value * value
        if tried > cost * (1 - 0.15 / across * (1 - move / moves) * np.log(unit(state))):
            entries[j, i] = old
            continue
        cost = tried
        if cost < least:
            least = cost
            for p in range(entries.size):
                best.flat[p] = entries.flat[p]
