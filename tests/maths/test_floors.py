"""No code is under the floors."""

from itertools import combinations, combinations_with_replacement, product
from math import comb

import numpy as np
import pytest

from gradcode_cli.maths.theory import floors


def errors_of_every_matrix(k, n, s, r):
    """A row for each 0/1 matrix, up to the order of its columns, and a column for each set."""
    columns = np.array([c for c in product((0.0, 1.0), repeat=k) if sum(c) <= s])
    sets = list(combinations_with_replacement(range(len(columns)), r))
    a = columns[np.array(sets)].transpose(0, 2, 1)
    missed = 1 - (a @ np.linalg.pinv(a, rcond=1e-9)).sum(axis=2)
    error = dict(zip(sets, np.square(missed).sum(axis=1), strict=True))
    matrices = combinations_with_replacement(range(len(columns)), n)
    return np.array([[error[alive] for alive in combinations(g, r)] for g in matrices])


@pytest.mark.parametrize("k, n", [*product(range(1, 5), range(1, 6)), (5, 3), (5, 4), (3, 7)])
def test_no_small_matrix_is_under_a_floor(k, n):
    for s, r in product(range(1, k + 1), range(1, n + 1)):
        errors = errors_of_every_matrix(k, n, s, r)
        assert errors.mean(axis=1).min() >= floors.mean(k, n, s, r) - 1e-9
        assert errors.max(axis=1).min() >= floors.worst(k, n, s, r) - 1e-9
        if k % s == 0:  # blocks with workers shared evenly
            assert errors.mean(axis=1).min() == pytest.approx(floors.mean(k, n, s, r), abs=1e-9)


def test_the_worst_floor_is_at_least_both_plain_counts():
    for k, n in product(range(1, 25), repeat=2):
        for s, r in product(range(1, k + 1), range(n + 1)):
            assert k >= floors.worst(k, n, s, r) >= max((n - r) * k // (n * s), k - r * s)


def test_fractional_holders_mix_the_whole_numbers_beside_them():
    lost = [comb(25 - holders, 15) / comb(25, 15) for holders in (2, 3)]
    assert floors.mean(30, 25, 3, 15) == pytest.approx(15 * sum(lost))
