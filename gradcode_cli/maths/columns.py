"""The sparse form in which codes, straggler models and decoders hand matrices to each other."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base import limits
from ..base.errors import InputError, reason
from ..base.lazy_import import Module

if TYPE_CHECKING:
    from . import compress
else:
    compress = Module(".compress", __package__)

ONES = np.empty(0)
"""Stands for `values` when every stored entry is 1."""


@dataclass(frozen=True, eq=False)
class Columns:
    """One or more k × n matrices side by side, as compressed sparse columns.

    Column j holds `rows[starts[j] : starts[j + 1]]`, in any order but without repeats.
    """

    k: int
    n: int
    starts: np.ndarray  # int64
    rows: np.ndarray  # uint32
    values: np.ndarray  # float64, or ONES

    @property
    def matrices(self) -> int:
        return (len(self.starts) - 1) // self.n if self.n else 1

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.starts, self.rows, self.values

    @classmethod
    def even(cls, k: int, n: int, rows: np.ndarray, values: np.ndarray = ONES) -> "Columns":
        """Build from an array whose last axis lists the tasks of one worker."""
        starts = np.arange(0, rows.size + 1, rows.shape[-1], dtype=np.int64)
        return cls(k, n, starts, rows.astype(np.uint32, copy=False).ravel(), values.ravel())

    @classmethod
    def of(cls, matrix: Any) -> "Columns":
        """Check a dense or sparse matrix from outside, and convert it."""
        sparse = sys.modules.get("scipy.sparse")  # nothing is sparse until that has been imported
        is_sparse = sparse is not None and sparse.issparse(matrix)
        try:
            given = matrix if is_sparse else np.asarray(matrix)
            if given.dtype.kind == "O":
                given = given.astype(float)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"the matrix is not an array of numbers: {reason(error)}.") from None
        if given.dtype.kind not in "biuf":
            raise InputError(f"the matrix holds {given.dtype} entries; it needs real numbers.")
        if given.ndim != 2 or given.shape[0] == 0:
            raise InputError(
                f"the matrix has shape {given.shape}; it needs two dimensions and at least one row."
            )
        if max(given.shape) > limits.SIDE:
            raise InputError(f"the matrix has shape {given.shape}; the limit is {limits.SIDE:,}.")
        starts, rows, values = compress.sparse(given) if is_sparse else compress.dense(given)
        if len(values) and np.count_nonzero(np.isfinite(values)) < len(values):
            p = np.argmin(np.isfinite(values))
            column = np.searchsorted(starts, p, side="right")
            raise InputError(
                f"row {rows[p] + 1}, column {column} of the matrix (counting from 1) is "
                f"{'NaN' if np.isnan(values[p]) else 'infinite'}; put a finite number there."
            )
        k, n = map(int, given.shape)
        return cls(k, n, starts, rows, values)

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        """Put matrices of one shape side by side."""
        if len(parts) == 1:
            return parts[0]
        starts = np.concatenate([[0], *(part.starts[1:] for part in parts)])
        before = np.cumsum([0, *(len(part.rows) for part in parts[:-1])])
        starts[1:] += np.repeat(before, [len(part.starts) - 1 for part in parts])
        weighted = any(len(part.values) for part in parts)
        values = np.concatenate([part.entries() for part in parts]) if weighted else ONES
        rows = np.concatenate([part.rows for part in parts])
        return cls(parts[0].k, parts[0].n, starts, rows, values)

    def entries(self) -> np.ndarray:
        return self.values if len(self.values) else np.ones(len(self.rows))

    def take(self, chosen: np.ndarray) -> "Columns":
        """Copy the chosen columns, in the order given, as one matrix."""
        first = self.starts[chosen]
        loads = self.starts[chosen + 1] - first
        starts = np.concatenate([[0], np.cumsum(loads)])
        where = np.repeat(first - starts[:-1], loads)
        where += np.arange(len(where))
        values = self.values[where] if len(self.values) else ONES
        return Columns(self.k, len(chosen), starts, self.rows[where], values)

    def matrix(self, index: int) -> "Columns":
        """Return one of the matrices."""
        return self if self.matrices == 1 else self.take(np.arange(self.n) + index * self.n)

    def owners(self) -> np.ndarray:
        """Return the column of each stored entry."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def normalised(self) -> tuple["Columns", np.ndarray]:
        """Scale each column to unit length. Return that matrix and the columns' lengths."""
        owners, entries = self.owners(), self.entries()
        peak = np.zeros(self.n)
        np.maximum.at(peak, owners, np.abs(entries))
        entries = entries / peak[owners]  # first, so that squares neither overflow nor vanish
        length = np.sqrt(np.bincount(owners, entries**2, minlength=self.n))
        scaled = Columns(self.k, self.n, self.starts, self.rows, entries / length[owners])
        return scaled, np.where(peak > 0, peak * length, 1.0)

    def sparse(self) -> Any:
        """Copy a single matrix into a SciPy sparse array."""
        from scipy import sparse

        parts = self.entries().copy(), self.rows.astype(np.int32), self.starts.astype(np.int32)
        matrix = sparse.csc_array(parts, shape=(self.k, self.n))
        matrix.sort_indices()
        return matrix

    def dense(self) -> np.ndarray:
        """Copy a single matrix into a NumPy array."""
        matrix = np.zeros((self.k, self.n))
        matrix[self.rows, self.owners()] = self.entries()
        return matrix

    def load(self) -> float:
        """Return the mean number of tasks per worker, which stands for s when none is given."""
        return len(self.rows) / self.n if len(self.rows) else 1.0


@dataclass(frozen=True)
class Survivors:
    """Nested survivor sets: at point d of trial b, columns `order[b, : counts[b, d]]` answer."""

    code: Columns
    s: float
    order: np.ndarray  # int64, trials × workers; indexes `code`'s columns across its matrices
    counts: np.ndarray  # int64, trials × points; ascending along each trial
    planned: tuple[int, ...] = ()
    """The r of the whole curve, where `counts` is only a part of it. Methods are chosen by it."""

    @classmethod
    def prefixes(cls, code: Columns, s: float, counts: Sequence[int]) -> "Survivors":
        """Let the first r columns of one matrix answer, for each r in `counts`."""
        return cls(code, s, np.arange(code.n)[None], np.array([counts], dtype=np.int64))

    def of_trials(self, chosen: np.ndarray) -> "Survivors":
        """Keep some of the trials."""
        return Survivors(self.code, self.s, self.order[chosen], self.counts[chosen], self.planned)

    def matrix(self, trial: int, point: int) -> Columns:
        """Return A, the columns that answer."""
        return self.code.take(self.order[trial, : self.counts[trial, point]])
