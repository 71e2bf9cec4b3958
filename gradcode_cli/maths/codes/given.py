"""A matrix that the user brought, as a code."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from ...base.errors import InputError
from ...base.registry import Choice
from ..columns import Columns
from ..loads import load_and_scale
from . import CODES, Code


@dataclass(frozen=True, eq=False)
class Given:
    """Stands in for a drawing function, and carries the matrix to wherever the trials run."""

    matrix: Columns
    digest: str

    def __call__(self, *args: Any, **parameters: Any) -> Columns:
        return self.matrix


def with_matrix(choice: Choice[Code], matrix: Columns) -> Choice[Code]:
    """Attach its matrix to the code `file`, with its load and scale, and a hash as version."""
    if not matrix.n:
        raise InputError("the matrix has no columns; it needs at least one worker.")
    digest = hashlib.sha256(f"{matrix.k} {matrix.n}".encode())
    for array, kind in zip(matrix.arrays, ("<i8", "<u4", "<f8"), strict=True):
        digest.update(array.astype(kind).tobytes())
    content = f"sha256:{digest.hexdigest()[:16]}"
    s, scale = load_and_scale(matrix)
    entry = replace(
        choice.entry,
        draw=Given(matrix, content),
        version=lambda: content,
        weighted=len(matrix.values) > 0,
        scale=scale,
        shape=(matrix.k, matrix.n, s),
    )
    return Choice(entry, choice.settings)


def named_matrix(name: str, matrix: Columns) -> Choice[Code]:
    """Make a code labelled `name`, with the same trials as a file that holds this matrix."""
    entry = replace(CODES.find("file"), name=name, summary="Your own matrix.", parameters=())
    return with_matrix(Choice(entry), matrix)


def unread(*args: Any, **parameters: Any) -> Columns:
    raise InputError("the code `file` has no matrix here; name the file in a config or --matrix.")
