"""The ledger's kernels. Column j of the values belongs to row `slots[j]` of the tallies."""

import numpy as np

from ..maths.kernels.compiler import kernel


@kernel
def fold(
    values: np.ndarray, first: int, slots: np.ndarray, stop: np.ndarray, tallies: np.ndarray
) -> None:
    """Welford's update. A point takes only the very trial that it is waiting for, and no NaN."""
    for trial in range(len(values)):
        index, share = float(first + trial), 1 / (first + trial + 1)
        for column in range(len(slots)):
            row, value = np.uint64(slots[column]), values[trial, column]
            if tallies[row, 0] == index and index < stop[row] and value == value:
                gap = value - tallies[row, 1]
                tallies[row, 0] += 1
                tallies[row, 1] += gap * share
                tallies[row, 2] += gap * (value - tallies[row, 1])
                tallies[row, 3] = value if value < tallies[row, 3] else tallies[row, 3]
                tallies[row, 4] = value if value > tallies[row, 4] else tallies[row, 4]
                tallies[row, 5] += value == 0


@kernel
def add(
    side: np.ndarray, taken: np.ndarray, slots: np.ndarray, into: int, tallies: np.ndarray
) -> None:
    """Add trials `taken[0, j]` … `taken[1, j] − 1` of a side value, which broadcasts."""
    down, across = len(side) > 1, side.shape[1] > 1
    for column in range(len(slots)):
        total = tallies[slots[column], into]
        for trial in range(taken[0, column], taken[1, column]):
            total += side[np.uint64(trial * down), np.uint64(column * across)]
        tallies[slots[column], into] = total
