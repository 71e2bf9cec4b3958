"""One matrix, decoder and threshold: which method answers at each δ."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from ...base.values import survivors
from . import exact
from .event import Decoding
from .one_step import Splitting
from .optimal import Growth, mixture
from .particles import Estimate
from .proofs import Proofs

_NEVER = Estimate(0.0, exact=True)


class Question:
    """P(err/k > threshold). It keeps what all runs share, and a run changes none of it."""

    def __init__(self, decoding: Decoding, threshold: float) -> None:
        self._decoding, self._limit, self._n = decoding, decoding.limit(threshold), decoding.code.n
        self._optimal = decoding.decoder.name == "optimal"
        self._blocks = exact.Blocks.of(decoding.code) if self._optimal else None
        self._proofs = Proofs(decoding, self._limit)
        self._known: dict[int, Estimate | None] = {}

    def run(self, deltas: Sequence[float], iid: bool, state: np.ndarray) -> list[Estimate]:
        """Run the estimator once. The value at a δ does not depend on the other ones asked for."""
        mixed = [delta for delta in deltas if iid and 0 < delta < 1]
        counts = {delta: survivors(self._n, delta) for delta in deltas if delta not in mixed}
        found = {delta: known for delta, r in counts.items() if (known := self._exactly(r))}
        counts = {delta: r for delta, r in counts.items() if delta not in found}
        sample = self._sample_optimal if self._optimal else self._sample_one_step
        found |= sample(counts, mixed, state)
        return [found[delta] for delta in deltas]

    def _exactly(self, r: int) -> Estimate | None:
        if r not in self._known:
            if self._blocks:
                self._known[r] = self._blocks.exactly(self._limit, r)
            elif self._optimal and self._limit >= self._decoding.code.k:
                self._known[r] = _NEVER
            elif exact.enumerable(self._n, r):
                self._known[r] = exact.by_enumeration(self._decoding, self._limit, r)
        return self._known.get(r)

    @cached_property
    def _whole(self) -> list[Estimate]:
        """The estimates at r = 0 … n, or none if any of them needs sampling."""
        if not self._exactly(self._n // 2):
            return []
        return [known for r in range(self._n + 1) if (known := self._exactly(r))]

    @cached_property
    def _growth(self) -> Growth:
        return Growth.of(self._decoding, self._limit)

    def _sample_optimal(
        self, counts: dict[float, int], mixed: list[float], state: np.ndarray
    ) -> dict[float, Estimate]:
        if self._blocks:
            return {delta: self._blocks.independently(self._limit, delta) for delta in mixed}
        if not counts and (not mixed or self._whole):
            return {delta: mixture(self._whole, delta) for delta in mixed}
        curve = self._growth.run(self._n if mixed else max(counts.values()), state.copy())
        failing = self._n - int(self._growth.known.sum(axis=1).min(initial=self._n))
        found = {
            delta: _NEVER
            if not curve[r].chance and self._proofs.from_below(r, failing)
            else curve[r]
            for delta, r in counts.items()
        }
        if mixed:
            curve = [self._exactly(r) or sampled for r, sampled in enumerate(curve)]
        return found | {delta: mixture(curve, delta) for delta in mixed}

    @cached_property
    def _splitting(self) -> Splitting:
        return Splitting.of(self._decoding, self._limit)

    @cached_property
    def _never(self) -> bool:
        return all(map(self._proofs.cheaply, range(self._n + 1)))

    def _sample_one_step(
        self, counts: dict[float, int], mixed: list[float], state: np.ndarray
    ) -> dict[float, Estimate]:
        at = {r: self._one_step_at(r, state.copy()) for r in set(counts.values())}
        found = {delta: at[r] for delta, r in counts.items()}
        for delta in mixed:
            if self._whole:
                found[delta] = mixture(self._whole, delta)
            elif self._never:
                found[delta] = _NEVER
            else:
                found[delta] = self._splitting.independently(delta, state.copy())
        return found

    def _one_step_at(self, r: int, state: np.ndarray) -> Estimate:
        if self._proofs.known(r):
            return _NEVER
        found = self._splitting.exactly(r, state)
        return _NEVER if not found.chance and self._proofs.at(r) else found


ask = lru_cache(maxsize=256)(Question)
"""Return the question, with whatever this process has already worked out about it."""
