"""Whether a line of numbers at a table's edge is so unlike the rest that it may be labels."""

from collections.abc import Callable

import numpy as np

NEIGHBOURS = 30
"""How many of the lines beside it a line is compared with."""


def counts(line: np.ndarray) -> bool:
    """Whether it runs 0, 1, 2 … or 1, 2, 3 …"""
    return len(line) > 0 and line[0] in (0, 1) and bool((np.diff(line) == 1).all())


def shown(line: np.ndarray) -> str:
    return ", ".join(f"{value:g}" for value in line[:3]) + " …" * (len(line) > 3)


@np.errstate(all="ignore")
def stands_out(line: np.ndarray, rest: np.ndarray) -> bool:
    """Compare a row with the rows of `rest`, nearest first. NaN there is a cell to pass over."""
    size, known = len(line), rest[np.isfinite(rest)]
    if size < 2 or not len(known) or not np.isfinite(line).all():
        return False
    kinds, steps = len(np.unique(line)), np.diff(line)
    monotone = (steps >= 0).all() or (steps <= 0).all()
    levels = np.unique(known[known != 0])
    if len(levels) <= 1 and size > 2 and counts(line):
        return True
    if size > 2 and (size > 3 or len(levels) > 1) and kinds > 1 and _are_powers(line, rest):
        return False
    if len(levels) == 1:
        strange = np.count_nonzero((line != 0) & (line != levels[0]))
        if kinds == size:
            return bool(strange) and len(known) >= (6 if monotone and size > 2 else 10)
        groups = (kinds > 2 and strange >= max(3, size / 3)) or (
            kinds > 1 and monotone and strange > 1
        )
        return len(known) >= 12 and bool(groups)
    if kinds < size or size < 3:
        return False
    if counts(line):
        return size > 3 or line[0] == 0
    whole = (line == np.round(line)).all() and line.min() >= 0
    if whole and len(levels) and np.mean(levels != np.round(levels)) > 0.5:
        return size > 3 or bool(monotone)
    if size < 4:
        return False
    if _is_even(line):
        return not _is_even(rest[0])
    beyond = np.median(np.abs(line)) > np.abs(known).max()
    if np.mean(known == 0) >= 0.25 and size > 4 and (monotone or beyond or (whole and size > 9)):
        return True
    run = np.ptp(line) == size - 1 and size > 5 and len(np.unique(rest[0])) < size
    return bool(whole and (run or (beyond and line.min() > known.max()) or (beyond and size > 5)))


def is_odd(line: np.ndarray, rest: np.ndarray) -> bool:
    """A weaker test, which a sound matrix may meet too: it is worth a notice, not a refusal."""
    if len(line) < 5 or not rest.size or not np.isfinite(line).all():
        return stands_out(line, rest)
    alone = len(np.unique(line)) == len(line) and np.mean(rest == 0) >= 0.25
    alone = alone and (line.all() or not (line % 1).any())
    groups = line[0] in (0, 1) and line[-1] > line[0] + 1 and np.isin(np.diff(line), (0, 1)).all()
    return stands_out(line, rest) or bool((alone or groups) and not _are_powers(line, rest))


def _is_even(line: np.ndarray) -> bool:
    return bool(line[1] != line[0]) and np.allclose(np.diff(line), line[1] - line[0], 1e-4, 0)


@np.errstate(all="ignore")
def _are_powers(line: np.ndarray, rest: np.ndarray) -> bool:
    """Whether these are the first lines of a Vandermonde matrix, either way round."""
    return bool(
        np.allclose(line**2, rest[0], 1e-4, 0)
        or (len(rest) > 1 and np.allclose(line * rest[1], rest[0] ** 2, 1e-4, 0))
        or (line.all() and np.allclose(line[2:] * line[:-2], line[1:-1] ** 2, 1e-4, 0))
    )


def mention(
    matrix: np.ndarray, warn: Callable[[str], None], rows: bool = True, columns: bool = True
) -> None:
    """Give a notice for each edge of a matrix that may be labels, though it was read as entries."""
    for wanted, kind, lines in ((rows, "row", matrix), (columns, "column", matrix.T)):
        for end, facing in (
            (("first", lines), ("last", lines[::-1])) if wanted and lines.size else ()
        ):
            line, *_ = near = facing[: NEIGHBOURS + 1].astype(float)
            if is_odd(line, near[1:]):
                warn(
                    f"the matrix's {end} {kind} ({shown(line)}) is unlike the others, and is read "
                    "as entries. If it holds labels, skip or delete it."
                )
