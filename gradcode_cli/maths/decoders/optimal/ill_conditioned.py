"""The errors that a factorisation in double precision cannot vouch for.

Either it cut a column that may be independent, or rounding moved the error too far. The first is
settled by exact rank and the second by more precision. Whatever is left is marked as doubtful.
"""

import numpy as np

from ...columns import Columns
from . import extended, modular, orthogonal
from .householder import DISTANCE, ERROR, LENGTH, RISK, SLACK, UNCOVERED
from .rank import ACCURACY, TOLERANCE

MODULAR_WORK = 1e11
EXTENDED_WORK = 2e9
"""The largest k·r·min(k, r) that each method takes on: seconds, for k near 4,600 and 1,250."""

_ROUNDED = 1e-14
"""The furthest that the rounding of its entries puts a dependent column from the others' span."""

_GAP = 1e-8
"""Rounding is told from ill conditioning only if it is this far below every distance kept."""


def settle(matrix: Columns, trace: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the error of the first r columns for each r in `counts`, and which are doubtful."""
    k, n = matrix.k, matrix.n
    errors, unsettled = trace[ERROR, counts], ~(trace[RISK, counts] < ACCURACY * k)
    work = k * n * min(k, n)
    if not unsettled.any() or work > MODULAR_WORK:
        return errors, unsettled
    independent, sure = _independent(matrix, trace)
    ranks = np.concatenate([[0], np.cumsum(independent)])
    agreed = _leading(independent == (trace[DISTANCE, 1:] > TOLERANCE))
    todo = unsettled & ~((counts <= agreed) & (trace[SLACK, counts] < ACCURACY * k))
    full = todo & (ranks[counts] == k - trace[UNCOVERED, counts])
    errors[full], todo = trace[UNCOVERED, counts[full]], todo & ~full
    if todo.any() and work <= EXTENDED_WORK:
        chosen = np.flatnonzero(independent[: counts[todo].max()])
        curve, settled = extended.curve(matrix.take(chosen).dense())
        errors[todo] = curve[ranks[counts[todo]]]
        todo[todo] = ~settled[ranks[counts[todo]]]
    return errors, todo | (unsettled & (counts > sure))


def _independent(matrix: Columns, trace: np.ndarray) -> tuple[np.ndarray, int]:
    """Say which columns count as independent, and for how many of the first that is beyond doubt.

    Integers are taken as exact. Other entries were rounded, so a column that is dependent but for
    that rounding counts as dependent, and one that may or may not be is in doubt.
    """
    entries = matrix.entries()
    exact = bool(((entries == np.rint(entries)) & (np.abs(entries) <= 2**53)).all())
    kept, rounded = trace[DISTANCE, 1:] > TOLERANCE, np.zeros(matrix.n, dtype=bool)
    if not exact:
        kept, rounded = _up_to_rounding(matrix)
    if (kept | rounded).all():
        return kept, matrix.n
    independent = modular.independent(matrix, rounded)
    agreed = _leading(independent == kept)
    # Where exact rank is the first to cut a column, the prime has met with a coincidence.
    return independent, matrix.n if exact and independent[agreed:][:1].all() else agreed


def _up_to_rounding(matrix: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Say which columns are plainly independent, and which are dependent up to rounding.

    Rounding is relative to each entry, so the rows are first brought to one size, and the fit must
    then hold in every row, however small its terms (after Oettli and Prager).
    """
    peaks = np.zeros(matrix.k)
    np.maximum.at(peaks, matrix.rows, np.abs(matrix.values))
    values = np.ldexp(matrix.values, -np.frexp(peaks)[1][matrix.rows])
    balanced = Columns(matrix.k, matrix.n, matrix.starts, matrix.rows, values)
    factors = orthogonal.factor(balanced)
    distances, lengths = factors.trace[DISTANCE, 1:], factors.trace[LENGTH, 1:]
    kept = distances > TOLERANCE
    weakest = np.minimum.accumulate(np.where(kept, distances, 1.0))
    rounded = (distances < _ROUNDED) & (np.maximum(distances, 1e-16) < _GAP * weakest)
    cut = np.flatnonzero(rounded)
    if len(cut):
        w, basis = factors.coefficients(cut).T, factors.kept
        del factors
        noise = 1e-14 / weakest[cut] * np.abs(w).max(axis=0, initial=1)
        w[np.abs(w) < noise] = 0
        unit = balanced.dense()
        unit /= np.where(lengths > 0, lengths, 1.0)
        spanning, spanned = unit[:, basis], unit[:, cut]
        del unit
        misfits, terms = np.abs(spanning @ w - spanned), np.abs(spanning) @ np.abs(w)
        rounded[cut] = (misfits <= 1e-3 * terms).all(axis=0)
    return kept, rounded


def _leading(flags: np.ndarray) -> int:
    """Count the flags before the first that is false."""
    return len(flags) if flags.all() else int(flags.argmin())
