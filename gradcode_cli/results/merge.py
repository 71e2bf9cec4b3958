"""Pooling the same points across seeds, with no trial counted twice."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from ..base.errors import InputError
from . import store
from .folders import read_all
from .lock import locked
from .rows import Point, Row, Tally
from .statistics import pool

Seeds = dict[tuple[Point, str], dict[int, Tally]]


def merge(paths: Iterable[Path], out: Path, warn: Callable[[str], None]) -> list[Row]:
    """Pool results files into `out`, and return its rows."""
    if out.is_dir() or out.suffix != ".parquet":
        raise InputError(
            f"--out {out} is not a Parquet file's name; write one like pooled.parquet."
        )
    files = read_all(paths, store.read, warn)
    with locked(out):
        given = [row for rows, _ in files.values() for row in rows]
        seeds = _by_seed(given)
        if out.exists() and _trials(_by_seed(given + store.read(out)[0])) > _trials(seeds):
            raise InputError(
                f"{out} holds trials that the inputs do not, and was left untouched. "
                "Add it to the inputs, or choose another --out."
            )
        if sum(row.tally.trials for row in given) > _trials(seeds):
            warn("Some inputs hold the same trials (one point and seed); each is counted once.")
        rows = _set_versions_apart([_pooled(*key, parts) for key, parts in seeds.items()], warn)
        configs = [c for _, meta in files.values() for c in meta.get("merged", [meta["config"]])]
        distinct = list({repr(config): config for config in configs}.values())
        store.write(out, rows, config=None, merged=distinct)
    return rows


def _by_seed(rows: Iterable[Row]) -> Seeds:
    """A seed's trials are always its first ones, so the longest run holds all the others."""
    seeds: Seeds = defaultdict(dict)
    for row in rows:
        point = row.set_apart(False).point
        known = seeds[point._replace(seed=None), row.version]
        for seed, tally in (row.parts if point.seed is None else {point.seed: row.tally}).items():
            if seed not in known or tally.trials > known[seed].trials:
                known[seed] = tally
    return seeds


def _trials(seeds: Seeds) -> float:
    return sum(tally.trials for parts in seeds.values() for tally in parts.values())


def _pooled(point: Point, version: str, parts: dict[int, Tally]) -> Row:
    parts = dict(sorted(parts.items()))
    if len(parts) == 1:
        return Row(point._replace(seed=next(iter(parts))), version, pool(parts.values()))
    return Row(point, version, pool(parts.values()), parts=parts)


def _set_versions_apart(rows: list[Row], warn: Callable[[str], None]) -> list[Row]:
    versions = defaultdict(set)
    for row in rows:
        versions[row.point.labels].add(row.version)
    if mixed := sorted({labels[0] for labels, found in versions.items() if len(found) > 1}):
        warn(
            f"Rows of {', '.join(mixed)} come from different versions of a sampler, matrix or "
            "plugin. They are kept apart, with @ and a tag after the code."
        )
    return [row.set_apart(len(versions[row.point.labels]) > 1) for row in rows]
