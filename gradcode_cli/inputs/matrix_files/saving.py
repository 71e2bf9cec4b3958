"""Saving a matrix with every digit, in the format that the file's suffix names."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy.io
from scipy import sparse

from ...base.errors import InputError
from ...base.files import replacing, writable_folder
from . import holds

DENSE_CELLS = 10**8
"""The most k·n of a format that stores zeros."""

_FULL_IN_MATLAB = 10**6


def _text(separator: str, file: BinaryIO, matrix: Any) -> None:
    rows = sparse.csr_array(matrix)
    for first, last in zip(rows.indptr[:-1], rows.indptr[1:], strict=True):
        cells = ["0"] * rows.shape[1]
        for j, entry in zip(rows.indices[first:last], rows.data[first:last], strict=True):
            cells[j] = repr(float(entry)).removesuffix(".0")
        file.write(f"{separator.join(cells)}\n".encode())


def _matlab(file: BinaryIO, matrix: Any) -> None:
    small = matrix.shape[0] * matrix.shape[1] <= _FULL_IN_MATLAB
    scipy.io.savemat(file, {"G": matrix.toarray() if small else matrix}, do_compression=True)


_Writer = Callable[[BinaryIO, Any], None]
_DENSE: dict[str, _Writer] = {
    ".csv": partial(_text, ","),
    ".tsv": partial(_text, "\t"),
    ".txt": partial(_text, " "),
    ".npy": lambda file, matrix: np.save(file, matrix.toarray(order="C")),
}
_SPARSE: dict[str, _Writer] = {
    ".npz": sparse.save_npz,
    ".mtx": partial(scipy.io.mmwrite, symmetry="general"),
    ".mat": _matlab,
}


def check(path: Path, cells: int) -> None:
    """Refuse a file name that cannot be written, before the matrix is drawn."""
    suffix = path.suffix.lower()
    if suffix not in _DENSE | _SPARSE:
        raise InputError(
            f"the suffix of {path} names no format; end it with one of "
            f"{', '.join(_DENSE | _SPARSE)}."
        )
    if suffix in _DENSE and cells > DENSE_CELLS:
        raise InputError(
            f"{suffix} stores every zero, and k·n = {cells:,} is past its limit of "
            f"{DENSE_CELLS:,}; use one of {', '.join(_SPARSE)}."
        )
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file; choose another name with --out.")


def save(matrix: Any, path: Path, replace: bool) -> bool:
    """Write a SciPy sparse matrix. Return False if the file holds it already."""
    check(path, matrix.shape[0] * matrix.shape[1])
    if path.exists() and not replace:
        if holds(path, matrix):
            return False
        raise InputError(
            f"{path} exists and holds something else; choose another name with --out, or replace "
            "it with --force."
        )
    writable_folder(path.parent)
    with replacing(path) as file:
        (_DENSE | _SPARSE)[path.suffix.lower()](file, matrix)
    return True
