"""The running statistics of one group, and which of its trials are still owed.

Trials are folded one at a time in the order of their index. So the digits do not depend on how
they were cut into tasks, on the number of jobs, or on an interruption.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..maths.kernels.compiler import kernel
from ..results.rows import Point, Row, Tally
from ..results.statistics import interval
from ..results.trial_log import TrialLog, point_table
from .plan import Group

FIRST_CHECK = 32


def next_check(trials: int) -> int:
    """Return the next count after `trials` at which precision is tested: 8 to each doubling."""
    if trials < FIRST_CHECK:
        return FIRST_CHECK
    gap = 1 << (trials.bit_length() - 4)
    return (trials // gap + 1) * gap


class Ledger:
    def __init__(self, group: Group, stored: Mapping[Point, Row]) -> None:
        self.group = group
        rows = [stored.get(point) for point in group.points]
        self.tallies = np.array([row.tally if row else Tally() for row in rows], dtype=float)
        self.trials = self.tallies[:, 0]
        self.kept = np.array([row.kept if row else 0 for row in rows], dtype=float)
        self.least, most, self.precision, keep = np.array(group.goals, dtype=float).T
        self.keep = keep > 0
        self.stop = np.maximum(most, self.trials)
        """Where each point ends. It drops to the present count once the point is precise."""
        for count in set(self.trials[self.precision > 0].astype(int).tolist()):
            if count and next_check(count - 1) == count:
                self._stop_precise(count)

    def owed(self) -> tuple[np.ndarray, np.ndarray]:
        """Return, for each point, the first trial still to run and the end of them."""
        return np.where(self.keep, self.kept, self.trials), self.stop.copy()

    def remaining(self) -> int:
        first, end = self.owed()
        return int((end - first).max())

    def fold(self, first: int, slots: np.ndarray, errors: np.ndarray, log: TrialLog) -> None:
        """Take in trials from `first` on. Column j of `errors` belongs to point `slots[j]`."""
        at, end = first, first + len(errors)
        while at < end:
            upto = min(end, next_check(at)) if self.precision.any() else end
            _fold(errors[at - first : upto - first], at, slots, self.stop, self.tallies)
            if upto == next_check(at):
                self._stop_precise(upto)
            at = upto
        if self.keep.any():
            index = np.arange(first, end)
            new = (index >= self.kept[slots, None]) & (index < self.trials[slots, None])
            column, trial = np.nonzero(new & self.keep[slots, None])
            if len(trial):
                log.add(self._point_table, slots[column], index[trial], errors[trial, column])
                self.kept += np.bincount(slots[column], minlength=len(self.kept))

    @cached_property
    def _point_table(self) -> Any:
        return point_table(self.group.points, self.group.versions)

    def _stop_precise(self, count: int) -> None:
        due = np.flatnonzero((self.precision > 0) & (self.trials == count) & (self.least <= count))
        if len(due):
            self.stop[due[self._half_width(due) < self.precision[due]]] = count

    def _half_width(self, which: np.ndarray) -> np.ndarray:
        """The longer side counts, so that a run of zeros does not pass early."""
        low, high = interval(self.tallies[which])
        mean = self.tallies[which, 1]
        return np.maximum(high - mean, mean - low)

    def capped(self) -> list[Point]:
        """Return the points whose interval is still wider than their precision."""
        asked = np.flatnonzero(self.precision > 0)
        return [
            self.group.points[i] for i in asked[self._half_width(asked) >= self.precision[asked]]
        ]

    def rows(self) -> Iterator[Row]:
        group, kept = self.group, self.kept.astype(int).tolist()
        for i, tally in enumerate(self.tallies.tolist()):
            if tally[0]:
                yield Row(group.points[i], group.versions[i], Tally(*tally), kept[i])


@kernel
def _fold(
    errors: np.ndarray, first: int, slots: np.ndarray, stop: np.ndarray, tallies: np.ndarray
) -> None:
    """Welford's update. A point takes only the very trial that it is waiting for."""
    for trial in range(len(errors)):
        index, share = float(first + trial), 1 / (first + trial + 1)
        for column in range(len(slots)):
            row, error = np.uint64(slots[column]), errors[trial, column]
            if tallies[row, 0] == index and index < stop[row]:
                gap = error - tallies[row, 1]
                tallies[row, 0] += 1
                tallies[row, 1] += gap * share
                tallies[row, 2] += gap * (error - tallies[row, 1])
                tallies[row, 3] = min(tallies[row, 3], error)
                tallies[row, 4] = max(tallies[row, 4], error)
                tallies[row, 5] += error == 0
