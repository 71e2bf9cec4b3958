"""Which stored rows a sweep may continue. The others keep their numbers under a marked label."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..base.values import as_meant
from ..results.rows import Point, Row
from .plan import Group
from .pool import Gather
from .trials import Task

REPLAYED = 5000
"""The most trials that are run again to recognise a plugin of format 1."""

_CHUNK = 100


def named(
    rows: Sequence[Row], groups: Sequence[Group], gather: Gather, warn: Callable[[str], None]
) -> list[Row]:
    """Return the rows in order, each under the label and version that it should now have."""
    listed = {p: v for group in groups for p, v in zip(group.points, group.versions, strict=True)}
    current = {_family(point): version for point, version in listed.items()}
    shared = {point.labels: version.partition("+")[0] for point, version in listed.items()}
    bare = _meant([row.set_apart(False) for row in rows], listed)
    recognised = _recognised(bare, groups, gather, warn)
    found, outdated = [], set()
    for before, row in zip(rows, bare, strict=True):
        family, labels = _family(row.point), row.point.labels
        if (family, row.version) in recognised:
            row = replace(row, version=current[family])
        if family in current:
            row = row.set_apart(row.version != current[family])
        elif labels in shared and not _old_plugin(row):
            differs = row.version.partition("+")[0] != shared[labels]
            row = row.set_apart() if differs else before
        else:
            row = before
        if len(row.point.code) > len(before.point.code):
            outdated.add(row.point.code)
        found.append(row)
    if outdated:
        warn(
            "A matrix, plugin, data file or sampler has changed since some rows were stored, so "
            f"those points start again. The old rows are kept as {', '.join(sorted(outdated))}."
        )
    return found


def _family(point: Point) -> tuple[object, ...]:
    return *point.curve, point.seed


def _meant(rows: list[Row], listed: dict[Point, str]) -> list[Row]:
    """Continue a row of format 1 at δ = 0.30000000000000004 as the 0.3 that it stood for."""
    taken = {row.point for row in rows}
    for i, row in enumerate(rows):
        point = row.point._replace(delta=as_meant(row.point.delta))
        if point in listed and point not in taken and row.point not in listed and not row.kept:
            rows[i] = replace(row, point=point)
            taken.add(point)
    return rows


def _old_plugin(row: Row) -> bool:
    return "plugin:" in row.version


def _recognised(
    rows: Sequence[Row], groups: Sequence[Group], gather: Gather, warn: Callable[[str], None]
) -> set[tuple[object, str]]:
    """Find the plugin rows of format 1, which holds no behaviour, by running their trials again."""
    old, continued = defaultdict(list), set()
    for row in rows:
        if _old_plugin(row):
            old[row.point].append(row)
        else:
            continued.add(_family(row.point))
    verdicts: dict[tuple[object, str], bool] = {}
    partly = set()
    for group in groups if old else ():
        own = [
            (slot, row)
            for slot, point in enumerate(group.points)
            for row in old.get(point, ())
            if _family(point) not in continued
        ]
        if not own:
            continue
        values = _replayed(group, min(REPLAYED, max(row.trials for _, row in own)), gather)
        for slot, row in sorted(own, key=lambda pair: -pair[1].trials):
            key = _family(row.point), row.version
            verdicts[key] = verdicts.get(key, True) and _agrees(row, values[: row.trials, slot])
            partly |= {key} if row.trials > REPLAYED else set()
    # Of several copies under old hashes, the longest goes on.
    chosen = {family: version for (family, version), same in reversed(verdicts.items()) if same}
    if partly & set(chosen.items()):
        warn(
            f"Rows of a plugin in format 1 are continued, as their first {REPLAYED:,} trials fit "
            "what is stored. A slight edit would not show; if there was one, use --fresh."
        )
    return set(chosen.items())


def _replayed(group: Group, count: int, gather: Gather) -> np.ndarray:
    firsts = range(0, count, _CHUNK)
    tasks = [Task(group.measure, group.work, at, min(_CHUNK, count - at)) for at in firsts]
    return np.vstack([outcome.found.values for outcome in gather(tasks)])


def _agrees(row: Row, values: np.ndarray) -> bool:
    trials, mean, m2, least, most = row.tally[:5]
    rounding = 1e-9 * most + 1e-13
    noise = 4 * np.sqrt(m2 / trials * (1 / len(values) - 1 / trials))
    inside = least - rounding <= values.min() and values.max() <= most + rounding
    return bool(inside and abs(values.mean() - mean) <= rounding + noise)
