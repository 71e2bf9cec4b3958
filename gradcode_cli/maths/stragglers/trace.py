"""Delays that the user measured, replayed as a clock."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import gcd
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.registry import Choice
from . import LONGEST, Stragglers, Workers

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Trace:
    """Stands in for a clock function, and carries the delays to wherever the trials run."""

    delays: np.ndarray
    """rounds × workers."""

    def __call__(
        self, workers: Workers, rounds: int, /, task_time: float, **reading: Any
    ) -> Iterator[np.ndarray]:
        length = len(self.delays)
        trials = workers.first + np.arange(len(workers.loads))
        starts = trials % length * stride(length)
        for first in count(0, rounds):
            rows = (starts[:, None] + first + np.arange(rounds)) % length
            yield task_time * workers.loads[:, None] + self.delays[rows]

    def obstacle(self, n: int) -> str | None:
        length, columns = self.delays.shape
        if columns == n:
            return None
        return f"the trace has {columns:,} workers, and n is {n:,}; " + (
            "if each row is a worker, transpose it"
            if length == n
            else "list any columns that are not workers in `drop`, name a long log's `round`, "
            "`worker` and `time`, or give n the size of the cluster that was logged"
        )


def stride(length: int) -> int:
    """Return how many rows apart consecutive trials start.

    With the golden ratio any number of trials spread evenly over the trace, and with no factor
    in common, `length` trials start once at each row.
    """
    return next(step for step in count(round(_GOLDEN * length)) if gcd(step, length) == 1)


def with_delays(choice: Choice[Stragglers], delays: np.ndarray) -> Choice[Stragglers]:
    """Attach its delays to the model `trace`, with a hash of them as version."""
    trace = Trace(np.ascontiguousarray(delays, dtype=float) + 0.0)  # −0 becomes 0
    for row, column in np.argwhere(~usable(trace.delays))[:1]:
        raise InputError(
            f"round {row + 1}, worker {column + 1} of the trace (counting from 1) is "
            f"{delays[row, column]:g}; {USABLE}"
        )
    digest = hashlib.sha256(repr(delays.shape).encode() + trace.delays.astype("<f8").tobytes())
    content = f"sha256:{digest.hexdigest()[:16]}"
    entry = replace(choice.entry, clock=trace, obstacle=trace.obstacle, version=lambda: content)
    return Choice(entry, choice.settings)


USABLE = f"a time is from 0 to {LONGEST:g}, or inf for a worker that never answers."


def usable(times: np.ndarray) -> np.ndarray:
    return (times >= 0) & ((times <= LONGEST) | (times == np.inf))


def unread(*args: Any, **parameters: Any) -> Iterator[np.ndarray]:
    raise InputError("the straggler model `trace` has no delays here; name the file in a config.")
