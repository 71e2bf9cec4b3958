"""A code at one size and seed: the thing that trials are drawn from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

from ...base import limits
from ...base.errors import InputError
from ...base.registry import Choice
from . import Code

if TYPE_CHECKING:
    import numpy as np

    from ..columns import Columns
    from ..decoders import Decoder

_BATCH_ENTRIES = 2**18
"""Matrix entries drawn at a time: enough to hide Python's overhead, and still in cache."""


def check_size(k: int, n: int, s: int) -> None:
    """Refuse sizes that are a mistake for every code."""
    if s > k:
        raise InputError(f"s = {s} is more than the k = {k} tasks there are; lower s or raise k.")
    if n * s > limits.NONZEROS:
        raise InputError(
            f"n·s = {n * s:,} matrix entries are past the limit of {limits.NONZEROS:,}; "
            "lower k, n or s."
        )


@dataclass(frozen=True)
class Instance:
    code: Choice[Code]
    k: int
    n: int
    s: int
    seed: int
    scale: float = 1.0
    """A given matrix's own scale, where its s was not set by the user."""

    def __str__(self) -> str:
        workers = f", n = {self.n}" if self.n != self.k else ""
        return f"{self.code.label} at k = {self.k}{workers}, s = {self.s}"

    def obstacle(self) -> str | None:
        """Say why this code cannot exist at this size, if it cannot."""
        if self.s > self.k:
            return "s is more than k"
        return self.code.entry.obstacle(self.k, self.n, self.s, **self.code.arguments)

    def checked(self) -> "Instance":
        check_size(self.k, self.n, self.s)
        if obstacle := self.obstacle():
            raise InputError(f"there is no {self}: {obstacle}.")
        return self

    def s_for(self, decoder: "Choice[Decoder]") -> float:
        """Return the s that a decoder is given, from which it takes its default ρ or ν."""
        return self.s * self.scale if decoder.entry.scaled else self.s

    def states(self, purpose: str, first: int, count: int) -> "np.ndarray":
        """Return the random streams of some trials. Each purpose has streams of its own."""
        from ..kernels.streams import states

        # A matrix file goes by its content, so that moving or converting it changes no trial.
        code = getattr(self.code.entry.draw, "digest", self.code.label)
        return states(f"{self.seed} {code} {self.k} {self.n} {self.s} {purpose}", first, count)

    def draw(self, first: int, count: int) -> "Columns":
        """Draw the matrices of some trials. A code with no randomness gives one for them all."""
        states = self.states("code", first, count)
        return self.code.entry.draw(self.k, self.n, self.s, states, **self.code.arguments)

    def batches(self, first: int, count: int) -> Iterator[tuple["Columns", int, int]]:
        """Draw some trials a batch at a time, as (matrices, first trial, number of trials)."""
        entries, end = self.n * self.s, first + count
        # A plugin's load and its kind of entries show only in what it returns.
        unknown = self.code.entry.plugin and self.code.entry.random
        size = 1 if unknown else max(1, _BATCH_ENTRIES // entries)
        while first < end:
            trials = min(size, end - first)
            drawn = self.draw(first, trials)
            if unknown:
                size = max(1, _BATCH_ENTRIES // max(entries, len(drawn.rows) // trials))
            if unknown and trials > 1 and len(drawn.values):
                for start, run in _runs(drawn):
                    yield run, first + start, run.matrices
            else:
                yield drawn, first, trials
            del drawn  # or two are held while the next is drawn
            first += trials


def _runs(drawn: "Columns") -> Iterator[tuple[int, "Columns"]]:
    """Split matrices into runs that are all 0/1 or all not, each with the index of its first.

    A batch is held as one kind or the other, and that decides methods and last digits.
    """
    import numpy as np

    from ..columns import ONES

    n = drawn.n
    real = np.diff(np.searchsorted(np.flatnonzero(drawn.values != 1), drawn.starts[::n])) > 0
    if real.all():
        yield 0, drawn
        return
    for start, end in pairwise([0, *(np.flatnonzero(np.diff(real)) + 1).tolist(), len(real)]):
        run = drawn.take(np.arange(start * n, end * n))
        yield start, replace(run, n=n, values=run.values if real[start] else ONES)
