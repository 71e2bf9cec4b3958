"""A matrix that the user brought, as a code."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

from ...base.errors import InputError
from ...base.registry import Choice
from ..columns import Columns
from . import Code


@dataclass(frozen=True, eq=False)
class Given:
    """Stands in for a drawing function, and carries the matrix to wherever the trials run."""

    matrix: Columns
    digest: str

    def __call__(self, *args: Any, **parameters: Any) -> Columns:
        return self.matrix


def with_matrix(choice: Choice[Code], matrix: Columns) -> Choice[Code]:
    """Attach its matrix to the code `file`, with the mean load as s and a hash as version."""
    digest = hashlib.sha256(f"{matrix.k} {matrix.n}".encode())
    for array, kind in zip(matrix.arrays, ("<i8", "<u4", "<f8"), strict=True):
        digest.update(array.astype(kind).tobytes())
    content = f"sha256:{digest.hexdigest()[:16]}"
    entry = replace(
        choice.entry,
        draw=Given(matrix, content),
        version=lambda: content,
        weighted=len(matrix.values) > 0,
        shape=(matrix.k, matrix.n, max(1, int(matrix.load() + 0.5))),
    )
    return Choice(entry, choice.settings)


def unread(*args: Any, **parameters: Any) -> Columns:
    raise InputError("the code `file` has no matrix here; name the file in a config or --matrix.")
