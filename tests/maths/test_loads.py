import numpy as np
import pytest

import gradcode_cli as gc
from gradcode_cli.maths.codes import CODES, given
from gradcode_cli.maths.codes.instance import Instance
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.loads import load_and_scale, loads

UNEVEN = (np.random.default_rng(0).random((30, 24)) < 0.22).astype(float)
COUNTS = UNEVEN.sum(axis=0)
S = round(COUNTS.mean())


def noisy(matrix, level=1e-9):
    return matrix + level * np.random.default_rng(1).normal(size=matrix.shape)


@pytest.mark.parametrize("c", [1, 1 / 3, 1e-12, 1e200, -2])
def test_a_multiple_of_a_0_1_matrix_has_that_scale(c):
    assert load_and_scale(Columns.of(c * UNEVEN)) == (S, c)
    assert load_and_scale(Columns.of(c * noisy(UNEVEN))) == (S, pytest.approx(c, rel=1e-8))


def test_workers_that_sum_to_1_have_total_weight_1():
    signed = UNEVEN * np.random.default_rng(2).normal(1, 2, UNEVEN.shape)
    for matrix in (UNEVEN, signed):
        s, scale = load_and_scale(Columns.of(noisy(matrix / matrix.sum(axis=0))))
        assert s == S and s * scale == pytest.approx(1)


def test_signs_that_cancel_give_the_entries_magnitude():
    signs = UNEVEN * np.random.default_rng(3).choice([-2, 2], UNEVEN.shape)
    s, scale = load_and_scale(Columns.of(signs))
    assert s * scale == pytest.approx(2 * COUNTS.mean())


def test_noise_is_not_load_even_in_an_idle_row_or_column():
    idle = UNEVEN.copy()
    idle[3], idle[:, 5] = 0, 0
    for level in (1e-17, 1e-9, 1e-6):
        assert np.array_equal(loads(Columns.of(noisy(idle, level))), idle.sum(axis=0))


def test_small_weights_that_are_meant_are_load():
    scales = 10.0 ** np.random.default_rng(4).choice([-8, 0, 8], 30)
    for matrix in (
        UNEVEN * scales[:, None],
        UNEVEN * scales[:24],
        UNEVEN * np.outer(scales, scales[:24]),
    ):
        assert np.array_equal(loads(Columns.of(matrix)), COUNTS)
    for k in (8, 14, 20, 40):
        assert (loads(Columns.of(np.vander(np.arange(2.0, k + 2)).T)) == k).all()


def test_matrices_side_by_side_are_judged_alone():
    parts = [noisy(UNEVEN), 1e-9 * UNEVEN, UNEVEN, 0 * UNEVEN]
    joined = Columns.join([Columns.of(part) for part in parts])
    assert np.array_equal(loads(joined), np.concatenate([COUNTS] * 3 + [0 * COUNTS]))


def test_a_named_matrix_has_the_trials_of_a_file():
    matrix = Columns.of(UNEVEN / 3)
    codes = (
        given.named_matrix("mine", matrix),
        given.with_matrix(CODES.choose("file(path=g)"), matrix),
    )
    mine, file = (Instance(code, 30, 24, S, 0) for code in codes)
    assert mine.code.label == "mine" and mine.code.entry.scale == 1 / 3
    assert np.array_equal(mine.states("stragglers", 0, 3), file.states("stragglers", 0, 3))
    with pytest.raises(gc.InputError, match="no columns"):
        given.named_matrix("mine", Columns.of(np.ones((3, 0))))
