"""The race to a target loss: when each run arrives, and each scheme's best setting.

A scheme is a code at one s. Its settings are the δ, wait rules, decoders and optimizers tried.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf, log10, nan
from typing import Any, NamedTuple

import numpy as np

from ..base.console import counted
from ..base.errors import InputError
from ..base.registry import split_label
from ..results.schema import to_frame
from ..results.statistics import side_interval
from ..results.store import Stored
from . import axes, words

MOST_LINES = 30
"""A figure of more runs than this shows each scheme's best setting alone."""

_RACE = ["model", "data", "l2", "stragglers", "k", "n"]
_SCHEME = ["code", "s", "seed"]  # a lucky seed is no setting
_SETTING = ["delta", "wait", "decoder", "t", "optimizer"]

_LIMITS = {"δ": 0, "at_most": 0, "momentum": 0, "decay": inf}
"""Values past which no grid can go. A decay that is not given is infinite."""


class Span(NamedTuple):
    value: float
    low: float
    high: float


def default_target(rows: Any) -> float:
    """Return the power of ten nearest to a three-hundredth of the excess at the start."""
    start = rows.excess_mean.iloc[rows.iteration.argmin()]
    return 10.0 ** round(log10(start / 300)) if 0 < start < inf else 1e-3


class Run:
    """One setting's rows, as far as they rest on the same trials, and its arrival at a target.

    It arrives at the first round whose mean excess is at most the target. The interval runs from
    the round at which the excess's lower limit does so to that of its upper limit, and on the
    clock it is widened by the clock's own.
    """

    def __init__(self, rows: Any, target: float) -> None:
        self.index, rows = rows.index, rows.sort_values("iteration")
        trials = rows.trials.to_numpy()
        even = (trials == trials[min(1, len(trials) - 1)]) | (rows.iteration == 0)
        self.rows = rows = rows[np.logical_and.accumulate(even)]
        self.first, self.diverged = rows.iloc[0], bool(rows.diverged.any())
        excess, rounds = rows.excess_mean.to_numpy(float), rows.iteration.to_numpy(int)
        ends = (excess + (rows[f"loss_{end}"] - rows.loss_mean) for end in ("low", "high"))
        found = [np.flatnonzero(curve <= target)[:1] for curve in (excess, *ends)]
        self.arrives, self.least = len(found[0]) > 0 and not self.diverged, excess.min()
        never = inf if trials[-1] > 1 else nan

        def span(*columns: Any) -> Span:
            pairs = zip(columns, found, strict=True)
            return Span(*(np.asarray(c)[at[0]].item() if len(at) else never for c, at in pairs))

        self.rounds = span(rounds, rounds, rounds)
        self.time = span(rows.time_mean.to_numpy(float), *side_interval(rows, "time"))
        clocked = rows.time_mean.notna().all()
        self.arrival = self.time if clocked else self.rounds
        self.end = rows.time_mean.iloc[-1] if clocked else rounds[-1]

    @property
    def rank(self) -> tuple[bool, bool, float]:
        return not self.arrives, self.diverged, self.arrival.value if self.arrives else self.least

    @property
    def name(self) -> str:
        code = words.code_name(self.first.code)
        return code if axes.built_in(self.first) == "uncoded" else f"{code} at s = {self.first.s}"

    def knobs(self) -> dict[tuple[str, str], float]:
        """Return its numeric settings, each by its name and the rule or optimizer that has it."""
        rule, own = split_label(self.first.wait)
        optimizer, given = split_label(self.first.optimizer)
        found = {("δ", rule): self.first.delta, ("decay", optimizer): inf}
        found |= {("at_most", rule): 0.0} if rule == "error" else {}
        found |= {(name, rule): float(text) for name, text in own.items()}
        return found | {(name, optimizer): float(text) for name, text in given.items()}


def check_raced(files: Sequence[Stored]) -> None:
    if not any(file.layout.round for file in files):
        raise InputError("--best compares training runs, and there are none here; remove it.")


def best_rows(
    files: Sequence[Stored], target: float | None, warn: Callable[[str], None]
) -> list[Stored]:
    """Filter each file of training runs by itself."""
    check_raced(files)
    return [
        replace(
            file, table=file.table.take(winners(to_frame(file.table), target, warn).index.values)
        )
        if file.layout.round and len(file.table)
        else file
        for file in files
    ]


def readable(table: Any, best: bool, target: float | None, warn: Callable[[str], None]) -> Any:
    """Keep the best settings if asked to, or if a figure could not hold them all.

    They are marked `tuned`. Any target is added as `goal`.
    """
    runs = _parts(table.drop_duplicates([*_RACE, *_SCHEME, *_SETTING]), _RACE)
    crowded = max(map(len, runs)) > MOST_LINES
    if crowded and not best:
        warn(f"Past {MOST_LINES} lines, a figure shows what --best does; --where picks others.")
    if best or crowded:
        return winners(table, target, warn).assign(tuned=True)
    return table.assign(goal=target) if target else table


def winners(table: Any, target: float | None, warn: Callable[[str], None]) -> Any:
    """Keep each scheme's best setting, under its row number, and add the target as `goal`."""
    table = table.reset_index(drop=True).assign(goal=nan)
    races = _parts(table, _RACE)
    apart = [name for name in _RACE if table[name].nunique() > 1]
    for rows in races:
        goal, setting = target or default_target(rows), _SETTING + ["source"] * ("source" in table)
        schemes = [
            sorted((Run(own, goal) for own in _parts(scheme, setting)), key=lambda run: run.rank)
            for scheme in _parts(rows, _SCHEME)
        ]
        schemes.sort(key=lambda runs: runs[0].rank)
        where = ", ".join(f"{name} {rows[name].iloc[0]}" for name in apart)
        for verdict in _verdicts(schemes, goal):
            warn(f"With {where}: {verdict}" if where else verdict)
        for runs in schemes:
            table.loc[runs[0].index, "goal"] = goal
    return table[table.goal.notna()]


def _parts(rows: Any, columns: list[str]) -> list[Any]:
    return [part for _, part in rows.groupby(columns, dropna=False, sort=False)]


def _verdicts(schemes: Sequence[Sequence[Run]], goal: float) -> Iterator[str]:
    """Schemes come best first, and so do the settings of each."""
    arrived = [runs[0] for runs in schemes if runs[0].arrives]
    if len(arrived) > 1:
        yield f"In order of arrival at {goal:g}: {'; '.join(run.name for run in arrived)}."
    for i, run in enumerate(arrived):
        # An interval that is unknown tells nothing apart.
        near = [
            other.name for other in arrived[i + 1 :] if not other.arrival.low > run.arrival.high
        ]
        if near:
            yield f"{run.name} cannot be told apart from {' or '.join(near)}, within 95% intervals."
    for best, *others in schemes:
        if not best.arrives:
            kept = "every setting diverged" if best.diverged else "the nearest setting is kept"
            yield f"{best.name} never reaches {goal:g}; {kept}."
        if not best.diverged and (edges := " and ".join(_edges(best, others))):
            yield f"{best.name} is best at the edge of its grid, with {edges}; widen the grid."
        short = [r for r in others if not (r.arrives or r.diverged) and r.end < best.arrival.value]
        if short and best.arrives:
            yield (
                f"{best.name} has {counted(len(short), 'setting')} whose rounds ran out before its "
                "best arrived; raise `iterations` to rule them out."
            )


def _edges(best: Run, others: Sequence[Run]) -> Iterator[str]:
    knobs = [other.knobs() for other in others]
    for key, value in best.knobs().items():
        tried = {own[key] for own in knobs if key in own} - {value}
        if tried and value != _LIMITS.get(key[0]) and not min(tried) < value < max(tried):
            yield f"the {'least' if value < min(tried) else 'largest'} {key[0]} tried ({value:g})"
