"""Which stored rows a sweep may continue. The others keep their numbers under a marked label."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..base.values import as_meant
from ..results.rows import MOMENTS, Point, Row
from .plan import Group
from .pool import Gather
from .trials import Task

REPLAYED = 5000
"""The most trials that are run again to recognise a plugin of format 1."""

_CHECK_SECONDS = 2.0
"""By the cost model, for each matrix file whose rows of format 1 are checked."""

_CHUNK = 100
_Versions = dict[tuple[object, ...], str]


def named(
    rows: Sequence[Row], groups: Sequence[Group], gather: Gather, warn: Callable[[str], None]
) -> list[Row]:
    """Return the rows in order, each under the label and version that it should now have."""
    listed = {p: v for group in groups for p, v in zip(group.points, group.versions, strict=True)}
    current = {_family(point): version for point, version in listed.items()}
    shared = {point.labels: version.partition("+")[0] for point, version in listed.items()}
    bare = _meant([row.set_apart(False) for row in rows], listed)
    verdicts = _verdicts(bare, groups, current, gather)
    # Of a plugin's several copies under old hashes, the longest goes on.
    heirs = {family: version for (family, version), same in reversed(verdicts.items()) if same}
    found, outdated, partly = [], set(), False
    for before, row in zip(rows, bare, strict=True):
        family, labels = _family(row.point), row.point.labels
        if heirs.get(family) == row.version:
            partly |= _old_plugin(row) and row.trials > REPLAYED
            row = replace(row, version=current[family])
        elif not (verdicts.get((family, row.version), True) or _old_plugin(row)):
            row = replace(row, version=f"{row.version}+unsettled")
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
    if partly:
        warn(
            f"Rows of a plugin in format 1 are continued, as their first {REPLAYED:,} trials fit "
            "what is stored. A slight edit would not show; if there was one, use --fresh."
        )
    if outdated:
        warn(
            "A matrix, plugin, data file or method has changed since some rows were stored, so "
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


def _verdicts(
    rows: Sequence[Row], groups: Sequence[Group], current: _Versions, gather: Gather
) -> dict[tuple[object, str], bool]:
    """Run again the trials of those rows of format 1 that cannot be taken on trust.

    That format holds no plugin's behaviour, and does not say whether rounding decided the error
    of a given matrix. Return whether each family and version agrees, the longest first.
    """
    unsure, continued = defaultdict(list), set()
    for row in rows:
        family, unchecked = _family(row.point), not row.tally[MOMENTS]
        same = row.version == current.get(family)
        if _old_plugin(row) or (same and unchecked and row.version.startswith("sha256:")):
            unsure[row.point].append(row)
        elif same:
            continued.add(family)
    verdicts: dict[tuple[object, str], bool] = {}
    for group in groups if unsure else ():
        listed = [(slot, p) for slot, p in enumerate(group.points) if _family(p) not in continued]
        own = [(slot, row) for slot, point in listed for row in unsure.get(point, ())]
        if not own:
            continue
        count = min(REPLAYED, max(row.trials for _, row in own))
        if not any(_old_plugin(row) for _, row in own):
            count = min(count, 1 + int(_CHECK_SECONDS / group.measure.cost(group.work).seconds))
        values = _replayed(group, count, gather)
        for slot, row in sorted(own, key=lambda pair: -pair[1].trials):
            key = _family(row.point), row.version
            verdicts[key] = verdicts.get(key, True) and _agrees(row, values[: row.trials, slot])
    return verdicts


def _replayed(group: Group, count: int, gather: Gather) -> np.ndarray:
    firsts = range(0, count, _CHUNK)
    tasks = [Task(group.measure, group.work, at, min(_CHUNK, count - at)) for at in firsts]
    return np.vstack([outcome.found.values for outcome in gather(tasks)])


def _agrees(row: Row, values: np.ndarray) -> bool:
    trials, mean, m2, least, most = row.tally[:5]
    rounding = 1e-9 * (most + 1)
    noise = 4 * np.sqrt(m2 / trials * (1 / len(values) - 1 / trials))
    inside = least - rounding <= values.min() and values.max() <= most + rounding
    return bool(inside and abs(values.mean() - mean) <= rounding + noise)
