"""Families of good codes at any size. A family is one function that yields named matrices.

In a batch, several tasks have the same holders. Few batches keep the mean low, since the survivors
then outnumber the equations. Many batches with a flat spectrum keep the worst case low.
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, product
from math import ceil, exp, isqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...base.console import counted
from ..codes.cyclic import cyclic
from ..codes.designs import bibd
from ..codes.existence import divisors, prime_power
from ..kernels.streams import units
from ..theory.optimal import log_all_straggle
from . import adjust, annealing


@dataclass(frozen=True)
class Request:
    k: int
    n: int
    s: int
    r: int
    effort: float
    state: np.ndarray

    def moves(self, work: float) -> int:
        """Return the moves of one annealing run, if each takes about this many nanoseconds."""
        return ceil(2e8 * self.effort * max(1, self.n / 200) / work)


class Built(NamedTuple):
    how: str
    matrix: np.ndarray
    flawless: bool = False
    """Whether, in exact arithmetic, no r survivors leave any error."""


def blocks(ask: Request) -> Iterator[Built]:
    """FRC (Tandon et al.) at any size: the fewest blocks, each with workers of its own."""
    count = -(-ask.k // ask.s)
    lost = [exp(log_all_straggle(ask.n, ask.r, workers)) for workers in range(ask.n + 2)]
    for tasks in (_shares(ask.k, count), [ask.s] * (count - 1) + [ask.k - ask.s * (count - 1)]):
        # Each worker joins the block whose mean error it lowers most, or else the smallest.
        queue = sorted((size * (lost[1] - lost[0]), 0, size) for size in tasks)
        for _ in range(ask.n):
            _, workers, size = queue[0]
            gain = size * (lost[workers + 2] - lost[workers + 1])
            heapq.heapreplace(queue, (gain, workers + 1, size))
        shapes = sorted(((size, workers) for _, workers, size in queue), reverse=True)
        kinds = (f"{count} of {k} × {n}" for (k, n), count in Counter(shapes).items())
        how = f"blocks of ones, in tasks × workers: {', '.join(kinds)}"
        yield Built(how, block_diag(*map(np.ones, shapes)))


def blocks_and_rest(ask: Request) -> Iterator[Built]:
    """FRC's blocks, of which one or several also take the tasks left over, as a cyclic code."""
    (whole, left), holders = divmod(ask.k, ask.s), ask.n * ask.s // ask.k
    for parts in sorted({1, min(whole, left)}) if left and holders else ():
        plain = [np.ones((ask.s, holders))] * (whole - parts)
        tasks = _shares(parts * ask.s + left, parts)
        workers = [-(-k * holders // ask.s) for k in tasks]
        spare = _shares(ask.n - len(plain) * holders - sum(workers), parts)
        sizes = [(k, n + more) for k, n, more in zip(tasks, workers, spare, strict=True)]
        beside = f", beside {len(plain)} of FRC's blocks" if plain else ""
        for least in sorted({holders, min(holders, ask.n - ask.r + 1)}):
            made = {size: _cyclic(*size, ask.s, least, ask.state) for size in dict.fromkeys(sizes)}
            matrix = block_diag(*plain, *(made[size][0] for size in sizes))
            exact = min(holders, *(held for _, held in made.values())) > ask.n - ask.r
            yield Built(f"{counted(parts, 'cyclic code')} with real weights{beside}", matrix, exact)
        if parts == 1 and ask.k == ask.n:
            rest = annealing.circulant(tasks[0], ask.s, ask.state, ask.moves(20 * tasks[0] + 500))
            yield Built(f"a circulant of order {tasks[0]}{beside}", block_diag(*plain, rest) * 1.0)


def _cyclic(k: int, n: int, s: int, holders: int, state: np.ndarray) -> tuple[np.ndarray, int]:
    """Tandon et al.'s exact code at any size, and the fewest stragglers that give it an error.

    It is their m × m code of load c, with rows and columns repeated. Any c − 1 distinct columns may
    be lost. The least m that resists `holders` − 1 stragglers is the easiest to decode and prove.
    """
    resisted = {m: sum(_shares(n, m)[m - s * m // k :]) for m in range(1, n + 1)}
    m = max(resisted, key=lambda m: min(resisted[m], holders))
    small = cyclic(m, m, max(1, s * m // k), state[None]).dense()
    matrix = small[np.ix_(np.arange(k) * m // k, np.arange(n) * m // n)]
    return matrix / abs(matrix).max(), resisted[m]


def layers(ask: Request, depth: int) -> Iterator[Built]:
    """Layered FRC (Gallager), with batches of different layers overlapping evenly.

    With k = qs + t, a worker's t tasks come from layers of q + 1 batches, and the rest from layers
    of q. Weighting each layer by its number of batches keeps 1 in the span of the columns.
    """
    q, t = divmod(ask.k, ask.s)
    longer = t and min(max(round(depth * t / ask.s), 1, depth - ask.s + t), t, depth - 1)
    sizes = _shares(ask.s - t, depth - longer) + _shares(t, longer)
    counts = np.array([q] * (depth - longer) + [q + 1] * longer)
    weights = np.repeat(counts / counts.max(), counts)[:, None]

    def built(how: str, pattern: np.ndarray) -> Built:
        matrix = np.repeat(weights * pattern, np.repeat(sizes, counts), axis=0)
        return Built(f"{depth} layers {how}", matrix)

    if not t and depth <= q <= 2 * isqrt(ask.n) and prime_power(q):
        net = _plane(q)[: depth * q, np.arange(ask.n) % q**2]
        yield built(f"from the parallel classes of the affine plane of order {q}", net)
    orders = np.argsort(units(ask.state, ask.n * depth).reshape(ask.n, depth), axis=0)
    held = orders % counts + np.cumsum(counts) - counts
    annealing.even_layers(held, ask.state, ask.moves(10 + 2 * depth))
    pattern = np.zeros((counts.sum(), ask.n))
    pattern[held.T, np.arange(ask.n)] = 1
    yield built("annealed to overlap evenly", pattern)


def planes(ask: Request) -> Iterator[Built]:
    """Projective planes (Kadhe et al.), of the orders that come nearest when cut to size."""
    aim = max(ask.k / ask.s, max(ask.k, ask.n) ** 0.5 - 0.5)
    orders = [q for q in range(2, min(4 * ask.s, 64)) if prime_power(q) and 0.7 < q / aim < 1.5]
    for q in sorted(orders, key=lambda q: abs(q - aim))[:3]:
        yield Built(f"the projective plane of order {q}", _plane(q))


def circulants(ask: Request) -> Iterator[Built]:
    """Near difference sets. With more workers than tasks, several circulants stand side by side."""
    order, runs = max(ask.k, ask.n if ask.n < 1.1 * ask.k else 0), 4
    copies = -(-ask.n // order)
    for _ in range(runs if ask.k < 1.1 * ask.n else 0):
        moves = ask.moves((30 + order) * copies)
        found = [annealing.circulant(order, ask.s, ask.state, moves) for _ in range(copies)]
        what = f"{copies} searched circulants" if copies > 1 else "a searched circulant"
        yield Built(f"{what} of order {order}", np.hstack(found))


def lifts(ask: Request) -> Iterator[Built]:
    """Cayley graphs and lifts over the groups Zₚ ⋊ Z_q, which expand where circulants cannot."""
    options = []
    for down, across in product(range(1, 9), repeat=2):
        for order in range(max(2, ask.k // down - 4), ask.k // down + 5):
            misfit = abs(down * order / ask.k - 1) + abs(across * order / ask.n - 1)
            if misfit < 0.2 and across * ask.s >= 2 * down and ask.s <= down * order:
                for p, q, twist, turns in _groups(order):
                    # The representations have up to `turns` dimensions, and a few expand well.
                    flaw = 20 * misfit + across / 2 + 4 / (turns * min(down, across))
                    options.append((flaw, down, across, p, q, twist))
    for _, down, across, p, q, twist in sorted(options)[:8]:
        x, y = np.divmod(np.arange(p * q), q)
        powers = np.array([pow(twist, power, p) for power in range(q)])
        table = (x[:, None] + powers[y, None] * x) % p * q + (y[:, None] + y) % q
        moves = ask.moves(6 * across**2 * ask.s * (p * q + 10))
        found = annealing.lift(table.astype(np.uint32), down, across, ask.s, ask.state, moves)
        group = f"Z{p} ⋊ Z{q}" if twist > 1 else f"Z{p * q}"
        shape = "Cayley graph" if down == across == 1 else f"{down} × {across} lift"
        yield Built(f"a searched {shape} over {group}", found)


def _groups(order: int) -> Iterator[tuple[int, int, int, int]]:
    """Yield each Zₚ ⋊ Z_q of this order, with the twist of Zₚ that has the most turns."""
    yield order, 1, 1, 1
    for p in divisors(order)[1:-1]:
        q = order // p
        twists = [twist for twist in range(2, p) if pow(twist, q, p) == 1]
        turns = {len({pow(twist, power, p) for power in range(q)}): twist for twist in twists}
        if turns:
            yield p, q, turns[max(turns)], max(turns)


def flat(ask: Request, batch: int) -> Iterator[Built]:
    """Yield patterns with a flat spectrum at the exact size, each row serving `batch` tasks."""
    small = replace(ask, k=-(-ask.k // batch), s=ask.s // batch)
    k, n, s = small.k, small.n, small.s
    for how, pattern, _ in chain(planes(small), circulants(small), lifts(small)):
        cut = adjust.resized(pattern, k, n, s, ask.state)
        how += "" if np.array_equal(cut, pattern) else f", fitted to {k} × {n}"
        how += f", in batches of {batch} tasks" if batch > 1 else ""
        yield Built(how, np.repeat(cut, batch, axis=0)[: ask.k])
        if cut.sum() < n * s:
            full = adjust.filled(cut, s, ask.state)
            yield Built(f"{how}, with spare load filled", np.repeat(full, batch, axis=0)[: ask.k])


def _plane(q: int) -> np.ndarray:
    side = q * q + q + 1
    return bibd(side, side, q + 1, np.empty(0)).dense()


def _shares(total: int, parts: int) -> list[int]:
    return [total // parts + (part < total % parts) for part in range(parts)]
