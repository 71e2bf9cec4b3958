"""Many survivor sets at once: each gets what it would get alone."""

from dataclasses import replace

import hard_matrices
import numpy as np
import pytest
import reference
from scipy import linalg

import gradcode_cli as gc
from gradcode_cli.maths.columns import Columns, Survivors
from gradcode_cli.maths.decoders import DECODERS, evaluate


def batch(matrices, counts):
    """A trial for each matrix, with its workers shuffled."""
    trials, n = len(matrices), matrices[0].shape[1]
    order = np.random.default_rng(0).permuted(np.arange(trials * n).reshape(trials, n), axis=1)
    code = Columns.join([Columns.of(g) for g in matrices])
    return Survivors(code, 6, order, np.array(counts).reshape(trials, -1), (n,))


def alone(sets, trial):
    index = sets.order[trial, 0] // sets.code.n
    code = Columns.of(sets.code.matrix(index).dense())
    order = sets.order[[trial]] - index * sets.code.n
    return replace(sets, code=code, order=order, counts=sets.counts[[trial]])


def mixture(k=36):
    codes = ["layered", "layered", "frc", "bgc", "cyclic"] * 5
    found = [gc.make_code(code, k=k, s=6, seed=seed).toarray() for seed, code in enumerate(codes)]
    return [*found, found[3] / 6, found[0] * np.arange(k), np.zeros((k, k))]


@pytest.mark.parametrize("decoder", ["optimal", "one-step", "algorithmic"])
def test_a_trials_digits_do_not_depend_on_its_batch(decoder):
    matrices, choice = mixture(), DECODERS.choose(decoder)
    counts = np.sort(np.random.default_rng(1).integers(37, size=(len(matrices), 5)))
    sets = batch(matrices, counts)
    together = evaluate.errors(choice, sets)
    for trial in range(len(matrices)):
        assert (evaluate.errors(choice, alone(sets, trial))[0] == together[trial]).all()


@pytest.mark.parametrize(
    ("code", "counts"), [("bgc", [395, 410, 450]), ("cyclic", [250, 260, 400])]
)
def test_nor_do_they_where_counts_straddle_a_change_of_method(code, counts):
    sets = batch([gc.make_code(code, k=450, s=6)] * 3, counts)
    optimal = DECODERS.choose("optimal")
    together = evaluate.errors(optimal, sets)
    for trial in range(3):
        assert evaluate.errors(optimal, alone(sets, trial))[0] == together[trial]


@pytest.mark.parametrize("layers", [2, 3, 5])
def test_stopping_early_on_a_code_of_low_rank_changes_no_error(layers):
    matrices = [gc.make_code("layered", k=100, s=10, seed=i, layers=layers) for i in range(40)]
    # Some draws lose a task whoever answers, or until late, so that they cannot stop early.
    matrices += [np.vstack([matrices[0].toarray()[1:], np.arange(100) < held]) for held in (0, 1)]
    sets = batch(matrices, [range(10, 101, 10)] * 42)
    found = evaluate.errors(DECODERS.choose("optimal"), sets)[:, :, 0]
    for trial, point in np.ndindex(found.shape):
        expected = reference.optimal(sets.matrix(trial, point).dense())
        assert found[trial, point] == pytest.approx(expected, abs=1e-9)
        assert (found[trial, point] == 0) == (expected < 1e-12)


def plain_coverage(decoder, a):
    k, r = a.shape
    if not a.any():
        return np.zeros(k)
    if decoder == "one-step":
        return a.sum(axis=1) * k / (r * 6)
    if decoder == "optimal":
        span = linalg.orth(a, rcond=1e-12)
        return span @ span.sum(axis=0)
    step = np.eye(k) - a @ a.T / np.linalg.norm(a, 2) ** 2
    return 1 - np.linalg.matrix_power(step, 50).sum(axis=1)


@pytest.mark.parametrize("decoder", ["optimal", "one-step", "algorithmic"])
def test_coverage_is_each_decoders_own_product(decoder):
    matrices, choice = mixture() * 2, DECODERS.choose(decoder)
    counts = [0, 36, 36, 36, 36, *np.random.default_rng(2).integers(37, size=len(matrices) - 5)]
    sets = batch(matrices, counts)
    found, doubtful = evaluate.coverage(choice, sets)
    assert not doubtful.any()
    for trial, row in enumerate(found):
        expected = plain_coverage(decoder, sets.matrix(trial, 0).dense())
        assert row == pytest.approx(expected, abs=1e-11, rel=1e-11)
        assert (evaluate.coverage(choice, alone(sets, trial))[0] == row).all()


def test_coverage_past_the_batched_sizes():
    sets = batch([gc.make_code("bgc", k=600, s=6)] * 3, [100, 300, 590])
    found, _ = evaluate.coverage(DECODERS.choose("optimal"), sets)
    for trial, row in enumerate(found):
        expected = plain_coverage("optimal", sets.matrix(trial, 0).dense())
        assert row == pytest.approx(expected, abs=1e-8)


def test_coverage_marks_a_doubtful_set_and_stops_at_an_overflow():
    sets = batch([hard_matrices.band(120, [0, 1, 3])] * 2, [2, 120])
    assert evaluate.coverage(DECODERS.choose("optimal"), sets)[1].tolist() == [False, True]
    with pytest.raises(gc.GradcodeError, match="overflowed"):
        evaluate.coverage(DECODERS.choose("one-step", {"rho": 1e200}), sets)


def test_a_plugin_decoder_has_errors_and_coverage():
    @gc.register("decoder")
    def halves(matrix):
        return np.full(matrix.shape[1], 0.5)

    sets, choice = batch(mixture()[:3], [0, 9, 36]), DECODERS.choose("halves")
    expected = np.array([sets.matrix(trial, 0).dense().sum(axis=1) / 2 for trial in range(3)])
    assert evaluate.coverage(choice, sets)[0] == pytest.approx(expected)
    found = evaluate.attempt(choice, sets)
    assert found.errors.ravel() == pytest.approx(np.square(expected - 1).sum(axis=1))
    assert not found.doubtful.any() and found.failure is None


@pytest.mark.parametrize("decoder", ["one-step", "algorithmic(nu=lemma17, steps=2)"])
def test_a_short_round_sets_rho_and_nu_by_those_who_answered(decoder, tmp_path):
    """The round waits for 11 of 12 workers, and the first four never answer."""
    g = gc.make_code("frc", k=12, s=3).toarray()
    np.savetxt(tmp_path / "times.csv", np.tile([np.inf] * 4 + [1.5] * 8, (2, 1)), delimiter=",")
    a, left = g[:, 4:], np.ones(12)
    if decoder == "one-step":
        left -= a.sum(axis=1) * 12 / (8 * 3)
    else:
        for _ in range(2):
            left -= a @ a.T @ left / (8 * 3**2 / 12)
    trace = {"name": "trace", "path": str(tmp_path / "times.csv")}
    config = {"code": "frc", "k": 12, "s": 3, "delta": 1 / 12, "stragglers": trace, "trials": 2}
    last = gc.sweep(config | {"decoder": decoder}, out=None, jobs=1).iloc[-1]
    assert last["r"] == 11 and last["error_mean"] == pytest.approx(left @ left / 12)
    # Training steps by A·x, from the same count.
    sets = Survivors(Columns.of(g), 3, np.roll(np.arange(12), -4)[None], np.array([[8]]), (11,))
    choice = DECODERS.choose("algorithmic", {"nu": "lemma17", "steps": 2})
    covered, _ = evaluate.coverage(
        DECODERS.choose(decoder) if decoder == "one-step" else choice, sets
    )
    assert covered[0] == pytest.approx(1 - left)
