"""NumPy, SciPy, Matrix Market and MATLAB files. Nothing is ever unpickled."""

import io
import re
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from ...base import limits
from ...base.errors import InputError, brief, unknown
from ..text_files.packing import reading


def npy(content: bytes) -> Any:
    with reading(".npy"):
        return np.load(io.BytesIO(content), allow_pickle=False)


def npz(content: bytes, variable: str | None) -> Any:
    with reading(".npz"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            raise InputError("it is a workbook or a zip archive; save the matrix as CSV.")
        if sum(member.file_size for member in members) > 4 * limits.MATRIX_FILE_BYTES:
            raise InputError("it unpacks to more than the limit of 4 GiB; save it as sparse.")
        stored = np.load(io.BytesIO(content), allow_pickle=False)
        if {"format", "shape", "data"} <= set(stored):
            return _sound(sparse.load_npz(io.BytesIO(content)))
        return _pick(stored, variable)


def mat(content: bytes, variable: str | None) -> Any:
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's v7.3 format is not read; use save('G.mat', 'G', '-v7').")
    with reading("MATLAB"):
        stored = scipy.io.loadmat(io.BytesIO(content))
        return _sound(_pick({k: v for k, v in stored.items() if k[:2] != "__"}, variable))


def _sound(matrix: Any) -> Any:
    """SciPy trusts a file's indices, and crashes on bad ones."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _pick(stored: Mapping[str, Any], variable: str | None) -> Any:
    """Return the named array, or the only matrix: scalars such as k and s are often saved too."""
    if variable is not None:
        if variable not in stored:
            raise unknown("variable", variable, stored)
        return stored[variable]
    names = [
        name
        for name, array in stored.items()
        if len(stored) == 1 or (array.ndim == 2 and min(array.shape) > 1)
    ]
    if len(names) != 1:
        raise InputError(
            f"it holds {len(names)} matrices, among the variables: {', '.join(stored) or 'none'}. "
            "Name one with `variable` (--variable)."
        )
    return stored[names[0]]


def matrix_market(text: str) -> Any:
    banner, _, body = text.strip().partition("\n")
    # SciPy reads as much of a number as it can and drops the rest, so 0,5 would pass as 0.
    number = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
    for found in re.finditer(rf"^[ \t]*%.*|(?<!\S)(?!{number}(?!\S))(\S+)", body, re.MULTILINE):
        if found[3]:
            line = body.count("\n", 0, found.start()) + 2
            raise InputError(f"line {line}: {brief(found[3])} is not a finite number; correct it.")
    content = f"{re.sub('(?i)integer', 'real', banner)}\n{body}\n".encode()
    with reading("Matrix Market"):
        k, n, entries, *_ = scipy.io.mminfo(io.BytesIO(content))
        if max(k, n) > limits.SIDE or entries > 2 * len(content):
            raise InputError(
                f"it declares {k} × {n} with {entries} entries; correct its size line."
            )
        return scipy.io.mmread(io.BytesIO(content))
