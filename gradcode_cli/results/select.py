"""Keeping some rows, as `--where KEY=VALUE` does."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ..base import values
from ..base.errors import InputError, brief, unknown
from ..base.registry import spelled, split_label
from .store import Stored

_MOST_LISTED = 12


def selected(files: Sequence[Stored], conditions: Sequence[str]) -> list[Stored]:
    """Different keys must all hold. Values of one key, repeated or with commas, are choices."""
    wanted: dict[str, list[str]] = defaultdict(list)
    known = list(dict.fromkeys(name for file in files for name in file.layout.shown))
    for condition in conditions:
        key, equals, text = condition.partition("=")
        key = key.strip().lower().replace("δ", "delta")
        if not equals or not text.strip():
            raise InputError(f"--where {brief(condition)}: write KEY=VALUE, as in --where s=5.")
        if key not in known:
            raise unknown("--where key", key, known)
        wanted[key] += re.split(r",(?![^(]*\))", text.strip().strip("[]"))
    for key, texts in wanted.items():
        files = [file for file in files if key in file.table.column_names]
        columns = [file.table[key].to_pylist() for file in files]
        present = list(dict.fromkeys(value for column in columns for value in column))
        chosen = {value for text in texts for value in _matches(key, text.strip(), present)}
        masks = (pa.array([value in chosen for value in column], pa.bool_()) for column in columns)
        files = [replace(f, table=f.table.filter(m)) for f, m in zip(files, masks, strict=True)]
    return [file for file in files if len(file.table) or not wanted]


def _matches(key: str, text: str, present: list[Any]) -> list[Any]:
    """A whole label comes first. Failing that, a bare name stands for all its variants."""
    words = [value for value in present if isinstance(value, str)]
    tests: list[Callable[[str], str]] = [
        lambda label: label,
        lambda label: _folded(label),
        lambda label: _folded(split_label(label)[0]),
        lambda label: split_label(label)[1].get("path", ""),
    ]
    for test in tests:
        if found := [word for word in words if test(word) in (text, _folded(text))]:
            return found
    with suppress(InputError):
        number, numbers = values.decimal(text), [v for v in present if isinstance(v, int | float)]
        near = [
            v
            for v in numbers
            if v == number or (isinstance(v, float) and abs(v - float(number)) <= 1e-6 * abs(v))
        ]
        if near:
            return [v for v in near if v == float(number)] or near
    shown = [spelled(value) for value in present if value is not None]
    listing = ", ".join(shown[:_MOST_LISTED]) + ", …" * (len(shown) > _MOST_LISTED)
    raise InputError(
        f"--where {key}={text} leaves no row. The values there are: {listing or 'none'}."
    )


def _folded(label: str) -> str:
    return values.plain_name(re.sub(r"\s*([,=])\s*", r"\1", label))
