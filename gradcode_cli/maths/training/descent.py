"""Eight runs of gradient descent at once, one per SIMD lane, sharing each pass over the data.

No lane's arithmetic touches another's, so a run has the same digits whatever runs beside it.
BLAS gives no such promise: its sums depend on the shape of the batch.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import inner, kernel
from ..kernels.lanes import LANES, aligned, if_positive, load, spread, store
from .exponential import exp
from .problem import BAND, Problem

_SLAB = 128
"""Rows that are read twice while they are still in cache."""


class Losses(NamedTuple):
    """Before each round, as rounds × lanes."""

    training: np.ndarray
    test: np.ndarray
    margins: np.ndarray
    """Xθ on the test rows of a logistic problem, along a third axis."""


class Descent:
    """Runs from θ = 0, with the rows dealt to k tasks in order, as `numpy.array_split` does."""

    def __init__(self, problem: Problem, k: int) -> None:
        self._problem = problem
        size, larger = divmod(len(problem.target), k)
        self._ends = np.cumsum(size + (np.arange(k, dtype=np.int64) < larger))
        self._vectors = [aligned(len(problem.offsets), LANES) for _ in range(4)]

    def advance(self, coverage: np.ndarray, steps: np.ndarray, momenta: np.ndarray) -> Losses:
        """Run rounds with these A·x, as rounds × k × lanes, and these steps, as rounds × lanes.

        A lane whose step is 0 stays as it is, momentum and all.
        """
        problem, rounds = self._problem, len(coverage)
        data = *problem.bands, problem.offsets, problem.target, self._ends, problem.logistic
        bands, target = problem.test or (problem.bands, np.zeros(0))
        test = *bands, problem.offsets, target, np.array([len(target)]), problem.logistic
        margins = np.empty((rounds, LANES, len(target) * problem.logistic))
        found = Losses(aligned(rounds, LANES), aligned(rounds, LANES), margins)
        scratch = aligned(_SLAB + 1, LANES)
        _rounds(data, test, problem.l2, coverage, steps, momenta, *self._vectors, scratch, *found)
        return found


@kernel
def _rounds(
    data: tuple,
    test: tuple,
    l2: float,
    coverage: np.ndarray,
    steps: np.ndarray,
    momenta: np.ndarray,
    theta: np.ndarray,
    before: np.ndarray,
    ahead: np.ndarray,
    gradient: np.ndarray,
    scratch: np.ndarray,
    losses: np.ndarray,
    test_losses: np.ndarray,
    margins: np.ndarray,
) -> None:
    rows, test_rows, unkept = spread(float(len(data[4]))), len(test[4]), np.empty((LANES, 0))
    for t in range(len(coverage)):
        if test_rows:
            loss = _sweep(test, theta, coverage[t], test_rows < 0, gradient, scratch, margins[t])
            store(test_losses, t * LANES, loss / spread(float(test_rows)))
        loss = _sweep(data, theta, coverage[t], momenta[t] == 0, gradient, scratch, unkept)
        length, step = spread(0.0), load(steps, t * LANES)
        for j in range(0, theta.size, LANES):
            now = load(theta, j)
            length = length + now * now
            store(ahead, j, now + spread(momenta[t]) * (now - load(before, j)))
            store(before, j, if_positive(step, now, load(before, j)))
        store(losses, t * LANES, loss / rows + spread(l2 / 2) * length)
        if momenta[t] != 0:
            _sweep(data, ahead, coverage[t], momenta[t] != 0, gradient, scratch, unkept)
        for j in range(0, theta.size, LANES):
            slope = load(gradient, j) / rows + spread(l2) * load(ahead, j)
            store(theta, j, if_positive(step, load(ahead, j) - step * slope, load(theta, j)))


@inner
def _sweep(
    data: tuple,
    theta: np.ndarray,
    coverage: np.ndarray,
    backward: bool,
    gradient: np.ndarray,
    slab: np.ndarray,
    margins: np.ndarray,
) -> float:
    """Return the summed loss. If `backward`, sum the gradient, each row times its task's A·x.

    `margins` gets each lane's Xθ, if it has room.
    """
    starts, columns, entries, offsets, target, ends, logistic = data
    zero, one, lanes, band = spread(0.0), spread(1.0), np.uint64(LANES), np.uint64(BAND)
    second, third, fourth = np.uint64(1), np.uint64(2), np.uint64(3)
    base = loss = slopes = zero
    for j in range(len(offsets)):
        base = base - spread(offsets[j]) * load(theta, j * LANES)
        store(gradient, j * LANES, zero)
    task = 0
    for first in range(0, len(target), _SLAB):
        height = min(_SLAB, len(target) - first)
        for i in range(0, height, BAND):
            a = b = c = d = base
            at = (first + i) // BAND
            for p in range(np.uint64(starts[at]), np.uint64(starts[at + 1])):
                weight, q = load(theta, columns[p] * lanes), p * band
                a = a + spread(entries[q]) * weight
                b = b + spread(entries[q + second]) * weight
                c = c + spread(entries[q + third]) * weight
                d = d + spread(entries[q + fourth]) * weight
            store(slab, i * LANES, a)
            store(slab, (i + 1) * LANES, b)
            store(slab, (i + 2) * LANES, c)
            store(slab, (i + 3) * LANES, d)
        for lane in range(LANES if margins.shape[1] else 0):
            for i in range(height):
                margins[lane, first + i] = slab[i, lane]
        # log(1 + eᶻ) = max(z, 0) + log(1 + e^−|z|), and one logarithm serves the whole slab:
        # `product` is Π(1 + e^−|z|) − 1, which keeps its digits however small it is.
        part = product = zero
        for i in range(height):
            while first + i >= ends[task]:
                task += 1
            if logistic:
                sign = spread(1 - 2 * target[first + i])
                z = sign * load(slab, i * LANES)
                low = if_positive(z, zero - z, z)
                small = exp(if_positive(low + spread(300.0), low, spread(-300.0)))
                part = part + if_positive(zero - z, zero, z)
                product = product * (one + small) + small
                slope = sign * if_positive(z, one, small) / (one + small)
            else:
                slope = load(slab, i * LANES) - spread(target[first + i])
                part = part + spread(0.5) * slope * slope
            slope = slope * load(coverage, task * LANES)
            slopes = slopes + slope
            store(slab, i * LANES, slope)
        store(slab, _SLAB * LANES, product)
        for lane in range(LANES):
            slab[_SLAB, lane] = np.log1p(slab[_SLAB, lane])
        loss = loss + (part + load(slab, _SLAB * LANES))
        for i in range(0, height if backward else 0, BAND):
            a, b = load(slab, i * LANES), load(slab, (i + 1) * LANES)
            c, d = load(slab, (i + 2) * LANES), load(slab, (i + 3) * LANES)
            at = (first + i) // BAND
            for p in range(np.uint64(starts[at]), np.uint64(starts[at + 1])):
                place, q = columns[p] * lanes, p * band
                summed = load(gradient, place) + spread(entries[q]) * a
                summed = summed + spread(entries[q + second]) * b
                summed = summed + spread(entries[q + third]) * c
                store(gradient, place, summed + spread(entries[q + fourth]) * d)
    for j in range(len(offsets)):
        store(gradient, j * LANES, load(gradient, j * LANES) - spread(offsets[j]) * slopes)
    return loss
