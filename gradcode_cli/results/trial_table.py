"""Reading a per-trial table, and keeping its labels those of the results beside it."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..base.errors import InputError, reason
from ..base.files import replacing
from . import store
from .layout import Layout
from .rows import Row, bare

_KEY = ("code", "version", "k", "n", "s", "seed", "stragglers", "decoder")

Names = Mapping[tuple[Any, ...], tuple[str, str]]
"""The label and version that trials should have, by what they were stored under."""


def names(before: Iterable[Row], after: Iterable[Row]) -> Names:
    """Say what has become of each row's label and version."""
    return {
        _key(old.point._asdict() | {"version": old.version}): (new.point.code, new.version)
        for old, new in zip(before, after, strict=True)
    }


def _key(record: Mapping[str, Any]) -> tuple[Any, ...]:
    return bare(record["code"], record["version"]), *(record[name] for name in _KEY[1:])


def parts(folder: Path) -> list[Path]:
    return sorted(folder.glob("part-*.parquet"))


def is_one(path: Path) -> bool:
    """Whether a path is the folder of a per-trial table."""
    return path.suffix == ".trials" and bool(parts(path))


def read(folder: Path, layouts: Sequence[Layout]) -> Any:
    """Read every part. Format 1 did not mark superseded trials, so the results are asked."""
    results = folder.with_suffix(".parquet")
    rows = store.read(results, layouts).rows() if results.exists() else []
    known = names(rows, rows)
    tables = map(_read, parts(folder))
    return pa.concat_tables(_renamed(table, _changes(table, known)) for table in tables)


def rename(folder: Path, known: Names) -> None:
    """Rewrite the parts whose labels are out of date. After a crash it is simply done again."""
    for path in parts(folder):
        if changes := _changes(_read(path, list(_KEY)), known):
            _write(path, _renamed(_read(path), changes))


def upgrade(folder: Path) -> None:
    """Give older parts today's columns: pandas takes a folder's columns from its first part."""
    for path in parts(folder):
        if not _read(path, ["wait"]).column_names:
            _write(path, _read(path))


def _write(path: Path, table: Any) -> None:
    with replacing(path) as file:
        pq.write_table(table, file, compression="zstd")


def _read(path: Path, columns: list[str] | None = None) -> Any:
    try:
        with path.open("rb") as handle:
            table = pq.ParquetFile(handle).read(columns)
        if columns or "wait" in table.column_names:
            return table
        return table.append_column("wait", pa.repeat("first", len(table)))
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{path} cannot be read ({reason(error)}). Move its folder away; "
            "`keep_trials` will then write it again."
        ) from None


def _changes(table: Any, known: Names) -> list[tuple[dict[str, Any], tuple[str, str]]]:
    kinds = table.group_by(list(_KEY), use_threads=False).aggregate([]).to_pylist()
    wanted = ((kind, known.get(_key(kind))) for kind in kinds)
    return [(kind, new) for kind, new in wanted if new and new != (kind["code"], kind["version"])]


def _renamed(table: Any, changes: list[tuple[dict[str, Any], tuple[str, str]]]) -> Any:
    import pyarrow.compute as pc

    for kind, new in changes:
        chosen = pa.scalar(True)
        for name, value in kind.items():
            chosen = pc.and_(chosen, pc.equal(table[name], value))
        for name, value in zip(_KEY, new, strict=False):
            column = pc.if_else(chosen, value, table[name])
            table = table.set_column(table.column_names.index(name), name, column)
    return table
