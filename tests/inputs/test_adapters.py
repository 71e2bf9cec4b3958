import numpy as np
import pytest

import gradcode_cli as gc
from gradcode_cli.maths.codes import CODES
from gradcode_cli.maths.codes.instance import Instance


def instance(name, k=20, s=4):
    return Instance(CODES.choose(name), k, k, s, seed=3)


def test_a_draw_with_real_entries_is_never_batched_with_another():
    @gc.register("code")
    def mixed(k, n, s, rng):
        return (rng.random((k, n)) < s / k) * (0.5 if rng.random() < 0.2 else 1)

    code, trial, sizes = instance("mixed"), 7, []
    for matrices, first, count in code.batches(7, 60):
        assert first == trial and count == matrices.matrices
        assert count == 1 or not len(matrices.values)
        for index in range(count):
            alone = code.draw(first + index, 1)
            assert all(map(np.array_equal, matrices.matrix(index).arrays, alone.arrays))
        trial += count
        sizes.append(count)
    assert trial == 67 and max(sizes) > 4 and 1 in sizes


def test_a_batch_is_bounded_by_the_load_that_a_plugin_returns():
    @gc.register("code")
    def full(k, n, rng):
        return np.ones((k, n))

    batches = list(instance("full", k=300, s=1).batches(0, 7))
    assert [count for _, _, count in batches] == [2, 2, 2, 1]


@pytest.mark.parametrize("name", ["bgc", "frc"])
def test_batches_cover_the_trials_once(name):
    batches = instance(name, k=1000, s=100).batches(3, 5)
    assert [batch[1:] for batch in batches] == [(3, 2), (5, 2), (7, 1)]
