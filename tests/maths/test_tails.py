"""The tail estimators, against enumeration, exact laws and plain decoding."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
import reference
from scipy.linalg import block_diag, hilbert
from scipy.stats import binom

import gradcode_cli as gc
from gradcode_cli.base.errors import GradcodeError
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.decoders import DECODERS
from gradcode_cli.maths.kernels.streams import states
from gradcode_cli.maths.tails import exact, particles, updatable_qr
from gradcode_cli.maths.tails.event import Decoding
from gradcode_cli.maths.tails.one_step import Splitting
from gradcode_cli.maths.tails.optimal import Growth, children, mixture
from gradcode_cli.maths.tails.question import Question
from gradcode_cli.maths.theory.lost_blocks import lost_blocks

RNG = np.random.default_rng(0)
SPARSE = RNG.random((12, 13)) < 0.3
SMALL = {
    "binary": SPARSE * 1.0,
    "signed": SPARSE * RNG.normal(size=SPARSE.shape),
    "wide": SPARSE[:5] * RNG.integers(1, 4, (5, 13)) * 1.0,
    "tall": (RNG.random((40, 12)) < 0.25) * 1.0,
    "repeats and zeros": np.pad(SPARSE[:8, [0, 0, 1, 1, 1, 2, 3, 4, 5, 5, 6]], (0, 1)) * 1.0,
}
LARGE = {
    "regular": gc.make_code("regular", 40, 4).toarray(),
    "layered": gc.make_code("layered", 48, 6, layers=3).toarray(),
    "cyclic": gc.make_code("cyclic", 30, 4).toarray(),
    "uneven columns": gc.make_code("bgc", 30, 4).toarray() * 10.0 ** RNG.integers(-99, 99, 30),
}


def decoding(matrix, decoder="optimal", s=3, **parameters):
    return Decoding(Columns.of(matrix), s, DECODERS.choose(decoder, parameters))


def growth(matrix, threshold):
    return Growth.of(decoding(matrix), decoding(matrix).limit(threshold))


def runs(estimate, count=12):
    return np.array([estimate(state) for state in states("test", 0, count)], dtype=float)


def assert_unbiased(found, expected):
    """Within five standard errors, and with noise small enough for that to mean something."""
    error = found.std(axis=0, ddof=1) / np.sqrt(len(found))
    assert (abs(found.mean(axis=0) - expected) <= 5 * error + 1e-3 * expected).all()
    assert (error <= 0.15 * expected).all()


def every_error(matrix, error):
    n = matrix.shape[1]
    return [np.array([error(a) for a in reference.every_set(matrix, r)]) for r in range(n + 1)]


def shuffled(matrix):
    rng = np.random.default_rng(1)
    return rng.permutation(rng.permutation(matrix), axis=1)


@pytest.mark.parametrize("name", [*SMALL, *LARGE])
def test_a_long_walk_agrees_with_decoding_afresh(name):
    matrix = (SMALL | LARGE)[name]
    n, fresh = matrix.shape[1], decoding(matrix)
    r, state = n // 2 if name in LARGE else 3, states(name, 0, 1)[0]
    order = particles.orders(50, n, state)
    errors = fresh.errors(order, np.array([r + 1]))[0][:, 0]
    limit = np.median(errors) * (1 - 1e-7) + fresh.limit(0)
    seeds = particles.firsts(order[[errors.argmax()]], r)
    found = children(updatable_qr.start(fresh.code), seeds, 20_000, limit, state)
    assert found.doubt == 0
    late = np.flatnonzero(found.shares)[-2000::200]
    assert len({child.tobytes() for child in found.sets[late]}) > 5
    for child, share in zip(found.sets[late], found.shares[late], strict=True):
        assert child.sum() == r + 1 and reference.optimal(matrix[:, child]) > limit
        # The set that was visited is the child less one worker, and one of those has this share.
        parents = [np.setdiff1d(np.flatnonzero(child), w) for w in np.flatnonzero(child)]
        grown = [[*own, w] for own in parents for w in np.setdiff1d(np.arange(n), own)]
        fails = fresh.errors(np.array(grown), np.array([r + 1]))[0] > limit
        assert share in fails.reshape(r + 1, n - r).mean(axis=1)


@pytest.mark.parametrize("name", SMALL)
def test_optimal_tails_match_enumeration(name):
    matrix = SMALL[name]
    k, n = matrix.shape
    errors = every_error(matrix, reference.optimal)
    threshold = np.quantile(errors[n // 2], 0.7, method="lower") / k  # a value that sets tie with
    expected = np.array([np.mean(each > threshold * k + 1e-8) for each in errors])
    estimator = growth(matrix, threshold)
    curves = [estimator.run(n, state) for state in states("test", 0, 12)]
    found = np.array(curves)
    assert not found[..., 2].any()
    assert_unbiased(found[..., 0], expected)
    question, state = Question(decoding(matrix), threshold), states("test", 0, 1)[0]
    listed = question.run([1 - r / n for r in range(n + 1)], False, state)
    assert [each.chance for each in listed] == pytest.approx(expected, rel=1e-12, abs=0)
    iid = binom.pmf(range(n + 1), n, 0.9) @ expected
    assert question.run([0.1], True, state) == [(pytest.approx(iid, rel=1e-12), 0, False, True)]
    assert_unbiased(np.array([mixture(curve, 0.1).chance for curve in curves]), iid)


@pytest.mark.parametrize(("name", "rho"), [("binary", None), ("signed", 0.4), ("wide", None)])
def test_one_step_tails_match_enumeration(name, rho):
    matrix = SMALL[name]
    (k, n), own = matrix.shape, decoding(matrix, "one-step", rho=rho)
    errors = every_error(
        matrix, lambda a: np.square(rho * a.sum(1) - 1).sum() if rho else reference.one_step(a, 3)
    )
    threshold = np.quantile(errors[7], 0.99, method="lower") / k
    expected = np.array([np.mean(each > threshold * k + 1e-8) for each in errors])
    estimator = Splitting.of(own, own.limit(threshold))
    assert_unbiased(runs(lambda state: estimator.exactly(7, state))[:, 0], expected[7])
    assert [exact.by_enumeration(own, estimator.limit, r).chance for r in (0, 7, n)] == [
        expected[r] for r in (0, 7, n)
    ]
    for delta in 0.05, 0.6:
        found = runs(lambda state, delta=delta: estimator.independently(delta, state), 20)
        assert_unbiased(found[:, 0], binom.pmf(range(n + 1), n, 1 - delta) @ expected)


def test_the_general_estimator_follows_a_shuffled_frc_past_1e_15():
    estimator = growth(shuffled(gc.make_code("frc", 100, 5).toarray()), 0.15)
    laws = [lost_blocks(20, 100, r) for r in range(30, 81)]
    expected = np.array([chances[lost > 3].sum() for lost, chances in laws])
    assert expected[-1] < 1e-16
    assert_unbiased(runs(lambda state: estimator.run(80, state), 8)[:, 30:, 0], expected)


@pytest.mark.parametrize(("k", "n", "s"), [(100, 100, 5), (60, 120, 10), (30, 30, 1)])
def test_the_law_of_an_frc_is_exact(k, n, s):
    blocks = exact.Blocks.of(Columns.of(-2 * shuffled(gc.make_code("frc", k, s, n=n).toarray())))
    b, c = k // s, n * s // k
    held = [np.array([1], dtype=object)]  # [xʳ]((1 + x)ᶜ − 1)ʰ: the ways to keep h given blocks
    for _ in range(b):
        held.append(np.convolve(held[-1], [0, *(comb(c, i) for i in range(1, c + 1))]))
    for allowed in 0, 1, 4:
        law = []
        for r in range(n + 1):
            ways = sum(comb(b, h) * held[h][r] for h in range(b - allowed) if r <= h * c)
            law.append(float(Fraction(ways, comb(n, r))))
            found = blocks.exactly(allowed * s + 1e-9, r)
            assert found.exact and found.chance == pytest.approx(law[-1], rel=1e-15, abs=0)
        iid = blocks.independently(allowed * s + 1e-9, 0.1).chance
        assert iid == pytest.approx(binom.pmf(range(n + 1), n, 0.9) @ law, rel=1e-11, abs=0)


def test_a_matrix_that_only_resembles_an_frc_has_no_law():
    frc = gc.make_code("frc", 12, 3).toarray()
    weighted, overlapping = frc.copy(), frc.copy()
    weighted[0, 0] = 2
    overlapping[:, :3] = np.roll(frc[:, :3], 1, axis=0)
    for matrix in weighted, overlapping, frc[:, 1:], 0 * frc:
        assert exact.Blocks.of(Columns.of(matrix)) is None


def test_a_failure_too_rare_for_the_particles_to_meet_is_sampled_directly():
    """Any 20 of these workers recover exactly, unless all 15 who hold the first task straggle."""
    matrix = np.random.default_rng(2).normal(size=(20, 40))
    matrix[0, 15:] = 0
    found = growth(shuffled(matrix), 0).run(40, states("test", 0, 1)[0])
    expected = [comb(25, r) / comb(40, r) for r in range(20, 41)]
    assert [each.chance for each in found[20:]] == pytest.approx(expected, rel=1e-9, abs=0)


def test_particles_that_all_die_leave_an_allowance():
    matrix = np.random.default_rng(2).normal(size=(20, 40))
    (found,) = Question(decoding(matrix), 0).run([0.4], False, states("test", 0, 1)[0])
    assert found.chance == 0 and 0 < found.unseen < 0.01 and not found.exact


def test_a_run_does_not_depend_on_the_other_points():
    state = states("test", 0, 1)[0]
    for decoder in "optimal", "one-step":
        for iid in False, True:
            question = Question(decoding(LARGE["regular"], decoder, 4), 0.15)
            together = question.run([0.6, 0.4, 0.3], iid, state)
            assert all(each.chance for each in together)
            assert together == [question.run([d], iid, state)[0] for d in (0.6, 0.4, 0.3)]


@pytest.mark.parametrize("hard", ["hilbert", "uneven rows"])
def test_a_matrix_beyond_double_precision_is_doubtful(hard):
    rows = 10.0 ** np.random.default_rng(3).integers(-9, 9, (16, 1))
    matrix = hilbert(16) if hard == "hilbert" else gc.make_code("bgc", 16, 5).toarray() * rows
    threshold = 1e-13 if hard == "hilbert" else 0.15
    assert growth(matrix, threshold).run(15, states("test", 0, 1)[0])[15].doubtful


@pytest.mark.parametrize("scale", [2.0**-700, 2.0**700])
def test_one_step_tails_do_not_depend_on_the_unit_of_the_entries(scale):
    def estimate(unit):
        own = decoding(unit * SMALL["signed"], "one-step", 3 * unit)
        return Splitting.of(own, 20.0).exactly(7, states("test", 0, 1)[0])

    assert estimate(scale) == estimate(1.0) and 0 < estimate(1.0).chance < 1


def test_sums_that_would_overflow_are_refused():
    with pytest.raises(GradcodeError, match="overflowed"):
        Splitting.of(decoding(1e200 * block_diag(*[np.ones((2, 2))] * 3), "one-step"), 1.0)


def test_resampling_never_picks_a_dead_particle_and_keeps_proportions():
    weights = np.array([0, 3, 0, 1, 0]) * 1e-90
    for state in states("test", 0, 20):
        assert np.bincount(particles.resample(weights, 8, state)).tolist() == [0, 6, 0, 2]
