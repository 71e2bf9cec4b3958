"""Tasks that the same workers hold, as in a layered code, merged into one weighted row.

m equal rows add m·(a·x − 1)² to the error, as does the one row √m·a with the target √m.
"""

import numpy as np

from ...columns import Columns
from ...kernels import streams
from ..product import image

FROM = 4000
"""With fewer tasks than this, looking for equal rows costs more than it saves."""

_SAMPLE = 32
_WORTHWHILE = 0.65


def merged(matrix: Columns) -> tuple[Columns, np.ndarray] | None:
    """Return a smaller matrix and its target, if a sample of columns shows that rows repeat.

    Rows count as equal if they have the same product with a random vector.
    """
    if matrix.k < FROM or not len(matrix.rows):
        return None
    marks = image(matrix, streams.units(streams.states("rows", 0, 1)[0], matrix.n))
    sample = matrix.take(np.arange(_SAMPLE) * matrix.n // _SAMPLE)
    distinct = np.unique(marks[sample.rows] + 1j * sample.owners())
    if len(distinct) >= _WORTHWHILE * len(sample.rows):
        return None
    _, firsts, groups, sizes = np.unique(marks, True, True, True)
    kept = firsts[groups[matrix.rows]] == matrix.rows
    starts = np.concatenate([[0], np.cumsum(kept)])[matrix.starts]
    rows, target = groups[matrix.rows[kept]].astype(np.uint32), np.sqrt(sizes)
    values = target[rows] * matrix.entries()[kept]
    target[np.bincount(rows, minlength=len(sizes)) == 0] = 0  # as for any task that none holds
    return Columns(len(sizes), matrix.n, starts, rows, values), target
