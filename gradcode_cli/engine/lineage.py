"""Which stored rows a sweep may continue. The others keep their numbers under a marked label."""

from collections.abc import Callable, Sequence

from ..results.rows import Row
from .format_1 import may_be_same_plugin
from .plan import Group


def named(rows: Sequence[Row], groups: Sequence[Group], warn: Callable[[str], None]) -> list[Row]:
    """Return the rows in order, each under the label that it should now have."""
    listed = [pair for group in groups for pair in zip(group.points, group.versions, strict=True)]
    current = {(point.curve, point.seed): version for point, version in listed}
    # Other sizes and seeds share what comes before the +.
    shared = {point.labels: version.partition("+")[0] for point, version in listed}
    found, outdated = [], set()
    for before in rows:
        row = before.set_apart(False)
        version = current.get((row.point.curve, row.point.seed))
        stem = shared.get(row.point.labels)
        if version:
            row = row.set_apart(row.version != version)
        elif stem and stem != row.version.partition("+")[0] and not may_be_same_plugin(row, stem):
            row = row.set_apart()
        else:
            row = before
        if len(row.point.code) > len(before.point.code):
            outdated.add(row.point.code)
        found.append(row)
    if outdated:
        warn(
            "A matrix, plugin, data file or method has changed since some rows were stored, so "
            f"those points start again. The old rows are kept as {', '.join(sorted(outdated))}."
        )
    return found
