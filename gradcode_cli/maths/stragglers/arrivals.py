"""Who answers, and when, for any model but an adversary."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count as count_from
from typing import NamedTuple

import numpy as np

from ...base.errors import InputError
from ...base.registry import Choice, Entry
from ...base.values import survivors
from ..codes.instance import Instance
from ..columns import Columns
from ..loads import loads
from . import Stragglers, Workers, chance
from .prefixes import Prefixes


class Ending(NamedTuple):
    """How a round ends, as trials × deltas."""

    counts: np.ndarray
    """The workers whose answers are used."""
    times: np.ndarray | None
    """None without a clock."""
    doubtful: np.ndarray | bool = False
    """Whether rounding may have kept the round from ending sooner."""


class Arrivals:
    """One order of the workers for each trial. At every δ the survivors are its first few.

    With a clock it is the order of finishing, with ties going to the lower worker. `Rounds` has
    a row for each round of one trial, where this has one for the first round of each trial.
    """

    order: np.ndarray
    """trials × workers, indexing `code`'s columns across its matrices."""
    times: np.ndarray | None
    """The finish times in that order, if the model has a clock."""

    def __init__(
        self, model: Choice[Stragglers], instance: Instance, code: Columns, first: int, count: int
    ) -> None:
        self._model, self._instance, self._code = model, instance, code
        clock = _clock(model, instance, code, first, count, 1)
        self._arrange(None if clock is None else next(clock), "", first, count)

    def _arrange(self, times: np.ndarray | None, streams: str, first: int, count: int) -> None:
        code, self._streams = self._code, (streams, first, count)
        vars(self).pop("prefixes", None)
        if times is None:
            self.order, self.times = chance.shuffle(code, self._states("order")), None
            return
        times = times.reshape(-1, code.n)[:count]
        self.order = np.argsort(times, axis=1, kind="stable")
        self.times = np.take_along_axis(times, self.order, axis=1)
        if code.matrices > 1:
            self.order += code.n * np.arange(count)[:, None]

    def _states(self, purpose: str) -> np.ndarray:
        streams, first, count = self._streams
        return self._instance.states(purpose + streams, first, count)

    def counts(self, deltas: Sequence[float]) -> np.ndarray:
        """Return how many answer, as trials × deltas. The deltas must descend.

        A worker that never answers is no survivor, so there may be fewer than r.
        """
        assert self._model.entry.count
        # A fixed r draws nothing, and needs only as many states as there are trials.
        states = self.order[:, :0] if self._model.entry.fixed_r else self._states("count")
        awaited = self._model.entry.count(self._code.n, deltas, states)
        if self.times is None:
            return awaited
        return np.minimum(awaited, np.isfinite(self.times).sum(axis=1, keepdims=True))

    @cached_property
    def prefixes(self) -> Prefixes:
        return Prefixes(self._code, self._instance.s, self.order)

    def ending(self, wait: Choice[Entry], deltas: Sequence[float]) -> Ending:
        """End the round by its rule, or with the last of `counts`. With none it takes no time."""
        counts = self.counts(deltas)
        doubtful: np.ndarray | bool = False
        if wait.name == "error":
            counts, doubtful = self.prefixes.enough(wait.arguments["at_most"], counts)
        if self.times is None:
            return Ending(counts, None, doubtful)
        ends = np.where(counts > 0, np.take_along_axis(self.times, counts - 1, axis=1), 0.0)
        if wait.name != "deadline":
            return Ending(counts, ends, doubtful)
        deadline = wait.arguments["time"]
        counts = np.minimum(counts, (self.times <= deadline).sum(axis=1, keepdims=True))
        late = counts < [survivors(self._code.n, delta) for delta in deltas]
        return Ending(counts, np.where(late, deadline, ends))


class Rounds(Arrivals):
    """The rounds of one trial, whose matrix is `code`, at most `block` of them at a time."""

    def __init__(
        self, model: Choice[Stragglers], instance: Instance, code: Columns, trial: int, block: int
    ) -> None:
        self._model, self._instance, self._code = model, instance, code
        self._trial, self._firsts = trial, count_from(0, block)
        self._clock = _clock(model, instance, code, trial, 1, block)

    def advance(self, count: int) -> None:
        """Move on to the first `count` rounds of the next block."""
        times = None if self._clock is None else next(self._clock)
        self._arrange(times, f" in trial {self._trial}", next(self._firsts), count)


def _clock(
    model: Choice[Stragglers],
    instance: Instance,
    code: Columns,
    first: int,
    trials: int,
    rounds: int,
) -> Iterator[np.ndarray] | None:
    if model.entry.clock is None:
        return None
    if obstacle := model.entry.obstacle(code.n):
        raise InputError(f"{model.label}: {obstacle}.")
    held = np.broadcast_to(loads(code).reshape(-1, code.n), (trials, code.n))
    workers = Workers(held, instance.states("clock", first, trials), first)
    return model.entry.clock(workers, rounds, **model.arguments)
