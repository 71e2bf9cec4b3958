"""A trial of the measure `error`: draw the code, pick the stragglers, decode."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...base.errors import GradcodeError
from ...base.values import survivors
from ...maths.columns import Columns, Survivors
from ...maths.decoders import evaluate
from ...maths.stragglers.arrivals import Arrivals
from ..measure import Curve, Values, Work
from ..sides import mean_loads, round_sides


def run(work: Work, first: int, count: int, memo: dict[Any, Any]) -> Values:
    instance, found = work.instance, _Found(work, count)
    with found.failing():
        for code, start, size in instance.batches(first, count):
            trials = slice(start - first, start - first + size)
            found.load[trials] = mean_loads(instance, code)
            if work.stragglers.entry.adversary:
                for trial in range(size):
                    _attacked(work, code.matrix(trial), start + trial, first, memo, found)
            else:
                _by_chance(work, code, start, trials, found)
            del code  # as `batches` does
    sides = {"doubtful": found.doubtful, "load": found.load, "gap": found.gaps / instance.k}
    sides |= round_sides(found.survivors, found.times)
    return Values(found.errors / instance.k, sides, " ".join(found.failures) or None)


class _Found:
    """The trials' absolute errors. Those that fail stay NaN, and the others go on."""

    def __init__(self, work: Work, count: int) -> None:
        shape = count, work.size
        self.errors, self.doubtful = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
        self.gaps = np.zeros(shape if work.stragglers.entry.adversary else (1, 1))
        """How far each attack's upper bound lies above what it found."""
        self.survivors = np.zeros(shape)
        self.times = np.zeros(shape) if work.stragglers.entry.clock else None
        self.load = np.zeros((count, 1))
        self.failures: dict[str, None] = {}

    @contextmanager
    def failing(self) -> Iterator[None]:
        try:
            yield
        except GradcodeError as error:
            self.failures[str(error)] = None


def _columns(work: Work) -> Iterator[tuple[Curve, slice]]:
    at = 0
    for curve in work.curves:
        yield curve, slice(at, at := at + len(curve.deltas) * curve.rows)


def _by_chance(work: Work, code: Columns, start: int, trials: slice, found: _Found) -> None:
    arrivals = Arrivals(work.stragglers, work.instance, code, start, trials.stop - trials.start)
    for curve, points in _columns(work):
        with found.failing():
            counts, times, doubtful = arrivals.ending(curve.wait, curve.deltas)
            if curve.wait.name == "error":
                (errors, unsure), failure = arrivals.prefixes.at(counts), None
            else:
                s = work.instance.s_for(curve.decoder)
                sets = Survivors(code, s, arrivals.order, counts, curve.counts)
                decoded = evaluate.attempt(curve.decoder, sets)
                errors, unsure, failure = decoded.errors, decoded.doubtful, decoded.failure
            found.errors[trials, points] = errors.reshape(len(counts), -1)
            sides = (
                (found.survivors, counts),
                (found.times, times),
                (found.doubtful, unsure | doubtful),
            )
            for whole, part in sides:
                if whole is not None and part is not None and part.any():
                    whole[trials, points] = part.repeat(curve.rows, axis=1)
            if failure:
                raise GradcodeError(failure)


def _attacked(
    work: Work, matrix: Columns, trial: int, first: int, proven: dict[Any, Any], found: _Found
) -> None:
    """`proven` holds the worst cases of a code with no randomness, for its later trials."""
    from ...maths.attack import worst

    instance, effort = work.instance, work.stragglers.arguments["effort"]
    for curve, points in _columns(work):
        for point, delta in enumerate(curve.deltas, points.start):
            r, s = survivors(matrix.n, delta), instance.s_for(curve.decoder)
            with found.failing():
                attack = proven.get((curve.decoder.label, r))
                if attack is None:
                    state = instance.states("attack", trial, 1)[0]
                    attack = worst(matrix, s, r, curve.decoder, state, effort)
                if attack.proven and not instance.code.entry.random:
                    proven[curve.decoder.label, r] = attack
                at = trial - first, point
                found.errors[at], found.doubtful[at] = attack.error, attack.doubtful
                found.survivors[at] = r
                bound = np.nan if attack.upper_bound is None else attack.upper_bound
                found.gaps[at] = bound - attack.error
