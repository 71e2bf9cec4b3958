"""Coded training: each round waits for the first r workers, decodes, and steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ...base.registry import Choice
from ...base.values import survivors
from ..codes.instance import Instance
from ..columns import Columns, Survivors
from ..decoders import Decoder, evaluate
from ..kernels.lanes import LANES
from ..stragglers import Stragglers
from ..stragglers.arrivals import Rounds
from . import GROWTH, Optimizer
from .descent import Descent
from .problem import Problem

_BLOCK_ENTRIES = 2**15
"""Rounds × workers that are drawn and decoded at a time."""

Scheme = tuple[Choice[Decoder], float]
"""A decoder, and δ."""


class History(NamedTuple):
    """Each is trials × schemes × iterations, from iteration 0."""

    loss: np.ndarray
    """Infinite from the iteration at which the run diverged."""
    clock: np.ndarray
    short: np.ndarray
    """The rounds so far in which fewer than r workers ever answered."""
    doubtful: np.ndarray
    """The rounds so far in which rounding could have turned the decoder's rank cut."""


@dataclass(frozen=True)
class Training:
    problem: Problem
    optimizer: Choice[Optimizer]
    instance: Instance
    stragglers: Choice[Stragglers]
    iterations: int

    def run(self, schemes: Sequence[Scheme], first: int, count: int) -> History:
        """Run some trials. Within one, every scheme has the same matrix and finish times."""
        runs = list(product(range(first, first + count), schemes))
        found = np.zeros((len(History._fields), len(runs), self.iterations + 1))
        for at in range(0, len(runs), LANES):
            self._side_by_side(runs[at : at + LANES], found[:, at : at + LANES])
        loss = found[0]
        loss[~np.logical_and.accumulate(loss <= GROWTH * loss[:, :1], axis=1)] = np.inf
        np.cumsum(found[1:], axis=2, out=found[1:])
        return History(*found.reshape(len(found), count, len(schemes), -1))

    def _side_by_side(self, runs: Sequence[tuple[int, Scheme]], out: np.ndarray) -> None:
        instance, settings = self.instance, self.optimizer.arguments
        step = settings.pop("step") or 1 / self.problem.smoothness
        decay, descent = settings.pop("decay") or np.inf, Descent(self.problem, instance.k)
        block = min(self.iterations, max(1, _BLOCK_ENTRIES // max(instance.k, instance.n)))
        matrices = {trial: instance.draw(trial, 1) for trial in dict(runs)}
        arrivals = {
            trial: Rounds(self.stragglers, instance, matrix, trial, block)
            for trial, matrix in matrices.items()
        }
        for first in range(0, self.iterations, block):
            last = min(first + block, self.iterations)
            for rounds in arrivals.values():
                rounds.advance(last - first)
            coverage = np.zeros((last - first, instance.k, LANES))
            for lane, (trial, scheme) in enumerate(runs):
                decoded = self._decode(matrices[trial], arrivals[trial], *scheme)
                coverage[:, :, lane], out[1:, lane, first + 1 : last + 1] = decoded
            momenta = self.optimizer.entry.momenta(np.arange(first, last), **settings)
            steps = step / (1 + np.arange(first, last) / decay)
            out[0, :, first:last] = descent.advance(coverage, steps, momenta).T[: len(runs)]
        # The loss comes before each round, so the last one takes a round that does nothing.
        out[0, :, -1] = descent.advance(np.zeros_like(coverage[:1]), *np.zeros((2, 1)))[
            0, : len(runs)
        ]

    def _decode(
        self, matrix: Columns, rounds: Rounds, decoder: Choice[Decoder], delta: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each round's A·x, and what it adds to the other fields of a `History`."""
        counts, r = rounds.counts([delta]), survivors(matrix.n, delta)
        sets = Survivors(matrix, self.instance.s_for(decoder), rounds.order, counts, (r,))
        coverage, doubtful = evaluate.coverage(decoder, sets)
        short = (counts[:, 0] < r) & self.stragglers.entry.fixed_r
        return coverage, np.array([rounds.durations(counts)[:, 0], short, doubtful])
