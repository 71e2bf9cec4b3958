"""The columns of one measure's results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .rows import MOMENTS, Point, Tallies, Tally

Fields = Mapping[str, type]
"""Column names, each with `str`, `int` or `float`."""

POINT: Fields = {
    **{"code": str, "k": int, "n": int, "s": int, "delta": float, "r": int},
    **{"stragglers": str, "decoder": str, "t": int, "seed": int},
}

SIDES = ("checked", "doubtful", "load")
"""Summed for every measure. `checked` counts the trials that the other sides cover."""


class Report(Protocol):
    """Return the reported columns of some points. NaN in a column of integers is stored as null."""

    def __call__(
        self, tallies: Tallies, points: Sequence[Point], /
    ) -> Mapping[str, np.ndarray]: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Layout:
    measure: str
    value: str
    """What a trial gives: the per-trial table's column, and the stem of `_mean` and `_low`."""
    reported: Fields
    """The statistics, in the order in which they follow `trials`."""
    report: Report
    axes: Fields = field(default_factory=dict)
    """The measure's own axes, as `Point.own` holds them."""
    round: str | None = None
    """The column of `Point.round`, if the measure has rounds."""
    sides: tuple[str, ...] = ()
    """Further values that each trial gives, of which the sums are kept."""
    later: Fields = field(default_factory=dict)
    """Statistics that were added after a release, and so stand at the end."""
    moments: str | None = None
    """The stem of the running statistics' columns, if the reported mean is not the plain one."""
    fragile: Callable[[Mapping[str, Any]], bool] = lambda record: False
    """Whether a few trials carry a stored row's mean, so that its interval may not hold."""

    @cached_property
    def point(self) -> Fields:
        return {**POINT, **self.axes, **({self.round: int} if self.round else {})}

    @cached_property
    def core(self) -> Fields:
        """The columns that a table needs to be shown or drawn."""
        return {**self.point, "trials": int, **self.reported}

    @cached_property
    def shown(self) -> Fields:
        return {**self.core, "doubtful": int, "load": float, **self.later}

    @cached_property
    def state(self) -> tuple[str, ...]:
        """The column that holds each number of a `Tally`."""
        moments = (f"{self.moments or self.value}_{name}" for name in ("mean", "m2", "min", "max"))
        return "trials", *moments, "trials_zero", *(f"{s}_sum" for s in (*SIDES, *self.sides))

    @cached_property
    def stored(self) -> Fields:
        resuming = {"version": str, self.state[2]: float, "trials_kept": int, "parts": str}
        known = {**self.core, **resuming, **self.shown}
        return {**known, **{name: float for name in self.state if name not in known}}

    @cached_property
    def empty(self) -> Tally:
        return 0.0, 0.0, 0.0, np.inf, -np.inf, *[0.0] * (len(self.state) - 5)

    def tallies(self, array: np.ndarray) -> Tallies:
        """Name the columns of an array with one `Tally` in each row."""
        sums = dict(zip((*SIDES, *self.sides), array.T[MOMENTS:], strict=True))
        return Tallies._make([*array.T[:MOMENTS], sums])

    def statistics(self, array: np.ndarray, points: Sequence[Point]) -> dict[str, np.ndarray]:
        """Return every column that follows from the tallies."""
        tallies = self.tallies(array)
        doubtful, complete = tallies.sums["doubtful"], tallies.sums["checked"] == tallies.trials
        return {
            **dict(zip(self.state, array.T, strict=True)),
            "doubtful": np.where(complete | (doubtful > 0), doubtful, np.nan),
            "load": side_mean(tallies, "load"),
            **self.report(tallies, points),
        }

    def record(self, point: Point) -> tuple[Any, ...]:
        """Return a point's value in each of the point's columns."""
        return *point[: len(POINT)], *point.own, *([point.round] if self.round else [])

    def point_of(self, record: Mapping[str, Any]) -> Point:
        own = tuple(record[name] for name in self.axes)
        return Point._make([*map(record.get, POINT), own, record.get(self.round or "")])


def side_mean(tallies: Tallies, name: str) -> np.ndarray:
    """Average a side value over the trials that recorded it, with NaN where none did."""
    checked = tallies.sums["checked"]
    return tallies.sums[name] / np.where(checked > 0, checked, np.nan)
