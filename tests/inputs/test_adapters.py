import numpy as np
import pytest

import gradcode_cli as gc
from gradcode_cli.inputs.plugins import adapters
from gradcode_cli.maths.codes import CODES
from gradcode_cli.maths.codes.instance import Instance
from gradcode_cli.maths.columns import Survivors
from gradcode_cli.maths.decoders import DECODERS, evaluate


def instance(name, k=20, s=4):
    return Instance(CODES.choose(name), k, k, s, seed=3)


def test_draws_with_real_entries_are_never_batched_with_0_1_draws():
    @gc.register("code")
    def mixed(k, n, s, rng):
        return (rng.random((k, n)) < s / k) * (0.5 if rng.random() < 0.2 else 1)

    code, trial, sizes = instance("mixed"), 7, []
    for matrices, first, count in code.batches(7, 60):
        assert first == trial and count == matrices.matrices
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
    assert [count for _, _, count in batches] == [1, 2, 2, 2]


@pytest.mark.parametrize("name", ["bgc", "frc"])
def test_batches_cover_the_trials_once(name):
    batches = instance(name, k=1000, s=100).batches(3, 5)
    assert [batch[1:] for batch in batches] == [(3, 2), (5, 2), (7, 1)]


@pytest.mark.parametrize("word", [0, 5, 2**32 - 1, 2**32, 2**64 - 1])
def test_a_plugin_gets_the_generator_that_its_state_seeds(word):
    state = np.array([2**63 + 11, word, 2**40, 3**39], dtype=np.uint64)
    ours, plain = adapters.generator(state), np.random.default_rng(state.tolist())
    assert ours.bit_generator.state == plain.bit_generator.state
    assert ours.spawn(1)[0].random() == plain.spawn(1)[0].random()


@pytest.mark.parametrize("at_once", [1, 45, 2**16])
@pytest.mark.parametrize("name", ["bgc", "cyclic"])
def test_a_decoder_gets_each_set_as_a_sound_copy_that_it_may_ruin(monkeypatch, name, at_once):
    monkeypatch.setattr(adapters, "_AT_ONCE", at_once)
    given = []

    @gc.register("decoder")
    def ruinous(A):
        A.check_format()
        assert A.has_canonical_format
        given.append(A.toarray())
        A.data[:], A.indices[:], A.indptr[:] = 7, 0, 0
        A.resize((1, 1))
        return np.cos(np.arange(given[-1].shape[1]))

    rng = np.random.default_rng(0)
    order = np.array([20 * trial + rng.permutation(20) for trial in range(3)])
    counts = np.array([[0, 1, 7, 7, 20], [0, 0, 0, 0, 0], [1, 2, 7, 11, 19]])
    sets = Survivors(instance(name).draw(0, 3), 4, order, counts)
    found = evaluate.errors(DECODERS.choose("ruinous"), sets)
    for trial, point in np.ndindex(counts.shape):
        a = sets.matrix(trial, point).dense()
        assert not a.size or np.array_equal(given.pop(0), a)
        expected = np.square(a @ np.cos(np.arange(a.shape[1])) - 1).sum()
        assert found[trial, point, 0] == pytest.approx(expected, rel=1e-12)
