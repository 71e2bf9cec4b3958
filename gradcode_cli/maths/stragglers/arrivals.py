"""Who answers in some trials, for any model but an adversary."""

from collections.abc import Sequence

import numpy as np

from ...base.registry import Choice
from ..codes.instance import Instance
from ..columns import Columns
from . import Stragglers, chance


class Arrivals:
    """One order of the workers for each trial. At every δ the survivors are its first few."""

    def __init__(
        self, model: Choice[Stragglers], instance: Instance, code: Columns, first: int, count: int
    ) -> None:
        self._model, self._instance, self._trials = model, instance, (first, count)
        self.order = chance.shuffle(code, instance.states("order", first, count))
        """trials × workers, indexing `code`'s columns across its matrices."""

    def counts(self, deltas: Sequence[float]) -> np.ndarray:
        """Return how many answer, as trials × deltas. The deltas must descend."""
        assert self._model.entry.count
        states = self._instance.states("count", *self._trials)
        return self._model.entry.count(self._instance.n, deltas, states)
