"""Format 1: the declared columns, and rows to and from Arrow tables."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from .rows import Point, Row, Tally
from .statistics import summarise

FORMAT = 1
METADATA_KEY = b"gradcode"

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
_STATISTICS = ("mean", "std", "sem", "low", "high", "min", "max")
POINT_FIELDS = [
    ("code", _TEXT),
    ("k", _WHOLE),
    ("n", _WHOLE),
    ("s", _WHOLE),
    ("delta", _REAL),
    ("r", _WHOLE),
    ("stragglers", _TEXT),
    ("decoder", _TEXT),
    ("t", _WHOLE),
    ("seed", _WHOLE),
]
REPORTED = pa.schema(
    [
        *POINT_FIELDS,
        ("trials", _WHOLE),
        *((f"error_{name}", _REAL) for name in _STATISTICS),
        ("p_exact", _REAL),
    ]
)
SCHEMA = pa.schema(
    [*REPORTED, ("version", _TEXT), ("error_m2", _REAL), ("trials_kept", _WHOLE), ("parts", _TEXT)]
)
TRIAL_SCHEMA = pa.schema([*POINT_FIELDS, ("version", _TEXT), ("trial", _WHOLE), ("error", _REAL)])


def array(values: Any, kind: Any) -> Any:
    """Do what `pyarrow.array` does, without the quarter second that it spends importing pandas."""
    valid = None
    if not isinstance(values, np.ndarray):
        present = np.array([value is not None for value in values], dtype=bool)
        valid = pa.py_buffer(np.packbits(present, bitorder="little"))
        values = [(value or "").encode() if kind == _TEXT else value or 0 for value in values]
    if kind == _TEXT:
        buffers = [np.cumsum([0, *map(len, values)], dtype=np.int32), b"".join(values)]
    else:
        buffers = [np.ascontiguousarray(values, dtype=np.int64 if kind == _WHOLE else np.float64)]
    return pa.Array.from_buffers(kind, len(values), [valid, *map(pa.py_buffer, buffers)])


def point_columns(points: Sequence[Point]) -> dict[str, Any]:
    return {name: [point[i] for point in points] for i, name in enumerate(Point._fields)}


def to_table(rows: Iterable[Row]) -> Any:
    ordered = sorted(rows, key=lambda row: row.point.order())
    tallies = np.array([row.tally for row in ordered], dtype=float).reshape(-1, len(Tally._fields))
    columns = {
        **point_columns([row.point for row in ordered]),
        **summarise(tallies),
        "trials": tallies[:, 0],
        "version": [row.version for row in ordered],
        "trials_kept": [row.kept for row in ordered],
        "parts": [json.dumps(row.parts) if row.parts else None for row in ordered],
    }
    return pa.Table.from_arrays([array(columns[f.name], f.type) for f in SCHEMA], schema=SCHEMA)


def to_rows(table: Any) -> list[Row]:
    rows = []
    for record in table.to_pylist():
        trials = record["trials"]
        moments = (float(record[f"error_{name}"]) for name in ("mean", "m2", "min", "max"))
        tally = Tally._make([trials, *moments, round(record["p_exact"] * trials)])
        parts = {
            int(seed): Tally(*own) for seed, own in json.loads(record["parts"] or "{}").items()
        }
        point = Point._make(record[name] for name in Point._fields)
        rows.append(Row(point, record["version"], tally, record["trials_kept"], parts))
    return rows
