"""Reading a user's training data, and a trace of workers' delays."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ...base.errors import InputError
from ...base.files import decode_text, read_bytes
from ..text_files import packing
from . import delimited, libsvm, roles, stored
from .table import FILE_BYTES, Table

Warn = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Data:
    features: Any
    """Rows × features of float64: a NumPy array, or a SciPy CSR array for a LIBSVM file."""
    target: np.ndarray
    classes: tuple[str, str] | None
    """The words for 0 and for 1, where the target was words or truth values."""
    digest: str
    """A hash of the numbers, which is the same for every way of saving them."""


def read_data(path: Path, target: str | None, warn: Warn) -> Data:
    """Read CSV, TSV, Parquet, .npy or LIBSVM. `target` is a column's head, or its number from 1."""
    with _opened(path, warn) as (content, tell):
        if isinstance(content, str) and libsvm.fits(content):
            if target is not None:
                tell("`target` does not apply to a LIBSVM file, whose lines start with theirs.")
            features, labels = libsvm.read(content)
            values, classes = labels.target(0)
        else:
            table = _table(content, target, tell)
            chosen = roles.target(table, target, tell)
            features = table.numbers(roles.features(table, chosen, tell))
            values, classes = table.target(chosen)
    return Data(features, values, classes, _digest(features, values))


def read_trace(path: Path, warn: Warn) -> np.ndarray:
    """Return delays as rounds × workers, with inf where a worker never answers."""
    with _opened(path, warn) as (content, tell):
        table = _table(content, None, tell)
        workers = roles.workers(table, tell)
        delays = table.numbers(workers, "write a delay, or inf for no answer", infinite=True)
        for row, column in np.argwhere(delays < 0)[:1]:
            raise InputError(
                f"{table.place(row, workers[column])} is negative ({delays[row, column]:g}); "
                "write a delay of 0 or more, or inf for no answer."
            )
    return delays + 0.0  # which turns −0 into 0


@contextmanager
def _opened(path: Path, warn: Warn) -> Iterator[tuple[str | bytes, Warn]]:
    """Give a file's text, or its bytes if it is binary, and put its name in every message."""
    content = read_bytes(Path(path), FILE_BYTES)
    try:
        content = packing.unpacked(content, FILE_BYTES)
        binary = content.startswith(stored.STARTS) or packing.is_binary(content)
        opened = content if binary else decode_text(content)
        del content
        yield opened, lambda message: warn(f"{path}: {message}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _table(content: str | bytes, target: str | None, warn: Warn) -> Table:
    return (
        stored.read(content)
        if isinstance(content, bytes)
        else delimited.read(content, target, warn)
    )


def _digest(features: Any, target: np.ndarray) -> str:
    """Hash where the nonzeros are and what they are, so that dense and sparse agree."""
    if sparse.issparse(features):
        rows = np.repeat(np.arange(len(target), dtype=np.int64), np.diff(features.indptr))
        where, entries = rows * features.shape[1] + features.indices, features.data
    else:
        where = np.flatnonzero(features)
        entries = features.ravel()[where]
    digest = hashlib.sha256("{} {}".format(*features.shape).encode())
    for array, kind in ((where, "<i8"), (entries, "<f8"), (target + 0.0, "<f8")):
        digest.update(np.ascontiguousarray(array, kind).data)
    return f"sha256:{digest.hexdigest()[:16]}"
