"""From a config to groups of points that share their trials."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ..base.errors import InputError
from ..base.registry import Choice
from ..base.values import survivors
from ..inputs.config import Config, Grid
from ..inputs.config.model import steps
from ..maths.codes.instance import Instance
from ..maths.decoders import Decoder
from ..maths.stragglers import Stragglers
from ..results.rows import Point

_MOST_NOTICES = 20


class Goal(NamedTuple):
    least: int
    """Trials to run whatever the precision."""
    most: int
    precision: float
    """The half-width that stops the point early; 0 for none."""
    keep: bool

    @classmethod
    def of(cls, grid: Grid) -> "Goal":
        least = 0 if grid.precision else grid.trials
        return cls(least, grid.trials, grid.precision or 0.0, grid.keep_trials)

    def join(self, other: "Goal") -> "Goal":
        """Meet the stricter of two entries that list the same point."""
        precision = min(filter(None, (self.precision, other.precision)), default=0.0)
        least, most = max(self.least, other.least), max(self.most, other.most)
        return Goal(least, most, precision, self.keep or other.keep)


@dataclass(frozen=True)
class Curve:
    decoder: Choice[Decoder]
    deltas: tuple[float, ...]
    """Descending, so that r ascends."""
    counts: tuple[int, ...]
    """r at every δ that the plan has for this decoder, even where `deltas` is only a part."""


@dataclass(frozen=True, eq=False)
class Group:
    """One draw and one shuffle per trial serve all of these points."""

    instance: Instance
    stragglers: Choice[Stragglers]
    curves: tuple[Curve, ...]
    points: tuple[Point, ...]
    """Curve by curve, δ by δ, step by step."""
    versions: tuple[str, ...]
    goals: tuple[Goal, ...]


_Wanted = dict[tuple[str, float], tuple[Choice[Decoder], list[Goal]]]


def plan(config: Config, warn: Callable[[str], None]) -> list[Group]:
    """List the groups. Points that cannot exist are skipped with a notice."""
    skipped: dict[str, None] = {}
    heads: dict[tuple[object, ...], tuple[Instance, Choice[Stragglers]]] = {}
    wanted: dict[tuple[object, ...], _Wanted] = defaultdict(dict)
    for grid in config.grids:
        for instance, model, decoder in _possible(grid, skipped):
            key = instance.code.label, instance.k, instance.n, instance.s, grid.seed, model.label
            heads.setdefault(key, (instance, model))
            for delta in grid.delta:
                _want(wanted[key], decoder, delta, Goal.of(grid))
    reasons = list(skipped)
    if len(reasons) > _MOST_NOTICES:
        reasons[_MOST_NOTICES:] = [f"{len(reasons) - _MOST_NOTICES:,} more for like reasons."]
    if not heads:
        raise InputError("\n  ".join([f"{config.source}: none of its points can exist:", *reasons]))
    for reason in reasons:
        warn(f"Skipped {reason}")
    version = cache(lambda entry: entry.version())
    return [_group(*head, wanted[key], version) for key, head in heads.items()]


def _possible(
    grid: Grid, skipped: dict[str, None]
) -> Iterator[tuple[Instance, Choice[Stragglers], Choice[Decoder]]]:
    for instance in grid.instances():
        if obstacle := instance.obstacle():
            skipped[f"{instance}: {obstacle}."] = None
            continue
        for model in grid.stragglers:
            for decoder in grid.decoder:
                if decoder.entry.stepwise and model.entry.adversary:
                    fix = "the adversary attacks one-step or optimal decoding"
                    skipped[f"{decoder.label} with {model.label} stragglers: {fix}."] = None
                else:
                    yield instance, model, decoder


def _want(wanted: _Wanted, decoder: Choice[Decoder], delta: float, goal: Goal) -> None:
    known, goals = wanted.get((decoder.label, delta), (decoder, []))
    count = steps(decoder)
    goals[:count] = [goal.join(old) for old in goals[:count]] + [goal] * (count - len(goals))
    wanted[decoder.label, delta] = max(known, decoder, key=steps), goals


def _group(
    instance: Instance, model: Choice[Stragglers], wanted: _Wanted, version: Callable[..., str]
) -> Group:
    deltas = defaultdict(list)
    for (_, delta), (decoder, _) in wanted.items():
        deltas[decoder].append(delta)
    curves, points, goals = [], [], []
    versions: list[str] = []
    head = instance.code.label, instance.k, instance.n, instance.s
    for decoder, listed in deltas.items():
        listed.sort(reverse=True)
        counts = tuple(survivors(instance.n, delta) for delta in listed)
        curves.append(Curve(decoder, tuple(listed), counts))
        labels = model.label, decoder.label
        for delta, count in zip(listed, counts, strict=True):
            r = count if model.entry.fixed_r else None
            for step, goal in enumerate(wanted[labels[1], delta][1], 1):
                t = step if decoder.entry.stepwise else None
                points.append(Point(*head, delta, r, *labels, t, instance.seed))
                goals.append(goal)
        joined = "/".join(version(choice.entry) for choice in (instance.code, model, decoder))
        versions += [joined] * (len(points) - len(versions))
    return Group(instance, model, tuple(curves), tuple(points), tuple(versions), tuple(goals))
