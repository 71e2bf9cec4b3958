"""The errors that a factorisation in double precision cannot vouch for.

Either it cut a column that may be independent, or rounding moved the error too far. The first is
settled by exact rank and the second by more precision. Whatever is left is marked as doubtful.
"""

import numpy as np

from ...columns import Columns
from . import double_double, exact_rank, qr
from .qr import DISTANCE, ERROR, LENGTH, RISK, SLACK, UNCOVERED
from .rank import ACCURACY, TOLERANCE

EXACT_RANK_WORK = 1e11
DOUBLE_DOUBLE_WORK = 2e9
"""The largest k·r·min(k, r) that each method takes on: seconds, for k near 4,600 and 1,250."""

_ROUNDED = 1e-14
"""The furthest that the rounding of its entries puts a dependent column from the others' span."""

_GAP = 1e-8
"""Rounding is told from ill conditioning only if it is this far below every distance kept."""

_SHORT = 32
"""An entry with at most this many significant bits, such as 3·2⁻⁴⁰, was not rounded."""

_FIT, _ROUGH_FIT = 1e-11, 1e-3
"""The misfit that rounding may leave in a row, over its terms: at best, and before refitting."""


def settle(matrix: Columns, trace: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the error of the first r columns for each r in `counts`, and which are doubtful."""
    k, n = matrix.k, matrix.n
    errors, unsettled = trace[ERROR, counts], ~(trace[RISK, counts] < ACCURACY * k)
    work = k * n * min(k, n)
    if not unsettled.any() or work > EXACT_RANK_WORK:
        return errors, unsettled
    independent, sure = _independent(matrix, trace)
    ranks = np.concatenate([[0], np.cumsum(independent)])
    agreed = _leading(independent == (trace[DISTANCE, 1:] > TOLERANCE))
    todo = unsettled & ~((counts <= agreed) & (trace[SLACK, counts] < ACCURACY * k))
    full = todo & (ranks[counts] == k - trace[UNCOVERED, counts])
    errors[full], todo = trace[UNCOVERED, counts[full]], todo & ~full
    if todo.any() and work <= DOUBLE_DOUBLE_WORK:
        chosen = np.flatnonzero(independent[: counts[todo].max()])
        curve, settled = double_double.curve(matrix.take(chosen).dense())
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
    independent = exact_rank.independent(matrix, rounded)
    agreed = _leading(independent == kept)
    # Where exact rank is the first to cut a column, the prime has met with a coincidence.
    return independent, matrix.n if exact and independent[agreed:][:1].all() else agreed


def _up_to_rounding(matrix: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Say which columns are plainly independent, and which are dependent up to rounding.

    Rounding is relative to each entry, so the rows are first brought to one size, and the fit must
    then hold in every row, however small its terms (after Oettli and Prager). A fit among entries
    that were not rounded has no such excuse, however close it is, and is left to exact rank.
    """
    peaks = np.zeros(matrix.k)
    np.maximum.at(peaks, matrix.rows, np.abs(matrix.values))
    values = np.ldexp(matrix.values, -np.frexp(peaks)[1][matrix.rows])
    balanced = Columns(matrix.k, matrix.n, matrix.starts, matrix.rows, values)
    factors = qr.factor(balanced)
    distances, lengths = factors.trace[DISTANCE, 1:], factors.trace[LENGTH, 1:]
    kept = distances > TOLERANCE
    weakest = np.minimum.accumulate(np.where(kept, distances, 1.0))
    rounded = (distances < _ROUNDED) & (np.maximum(distances, 1e-16) < _GAP * weakest)
    cut = np.flatnonzero(rounded)
    if len(cut):
        raw, basis = factors.coefficients(cut).T, factors.kept
        del factors
        noise = 1e-14 / weakest[cut] * np.abs(raw).max(axis=0, initial=1)
        w = np.where(np.abs(raw) < noise, 0.0, raw)
        unit = balanced.dense()
        unit /= np.where(lengths > 0, lengths, 1.0)
        spanning, spanned = unit[:, basis], unit[:, cut]
        del unit
        misfits, terms = np.abs(spanning @ w - spanned), np.abs(spanning) @ np.abs(w)
        long = _long(matrix)
        fits = (long[cut] | w[long[basis]].any(axis=0)) & (misfits <= _ROUGH_FIT * terms).all(
            axis=0
        )
        for j in np.flatnonzero(fits & (misfits > _FIT * terms).any(axis=0)):
            fits[j] = _refits(spanning * raw[:, j], spanned[:, j], terms[:, j])
        rounded[cut] = fits | (np.diff(matrix.starts)[cut] == 0)
    return kept, rounded


def _long(matrix: Columns) -> np.ndarray:
    """Say which columns have an entry that may have been rounded."""
    bits = np.ldexp(np.frexp(matrix.values)[0], _SHORT)
    return np.bincount(matrix.owners()[bits != np.rint(bits)], minlength=matrix.n) > 0


def _refits(parts: np.ndarray, column: np.ndarray, terms: np.ndarray) -> bool:
    """Whether other multiples of `parts`, which nearly sum to `column`, fit it in every row.

    Least squares neglects the rows with small terms, so it is solved again with each row divided
    by its `terms`. A row with none holds only the noise in the coefficients, which has to cancel.
    """
    from scipy import linalg

    sizes = np.where(terms > 0, terms, np.abs(parts).sum(axis=1))
    rows = sizes > 0
    with np.errstate(over="ignore", invalid="ignore"):
        parts = parts[rows] / sizes[rows, None]
        misfit = column[rows] / sizes[rows] - parts.sum(axis=1)
    if not np.isfinite(misfit).all():
        return False
    change = linalg.lstsq(parts, misfit, lapack_driver="gelsy")[0]
    return bool(np.abs(parts @ change - misfit).max() <= _FIT)


def _leading(flags: np.ndarray) -> int:
    """Count the flags before the first that is false."""
    return len(flags) if flags.all() else int(flags.argmin())
