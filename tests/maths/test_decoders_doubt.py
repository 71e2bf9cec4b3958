"""Matrices that strain double precision: every error is right, or else marked as doubtful."""

import warnings

import hard_matrices
import numpy as np
import pytest
import reference
from scipy import linalg, sparse
from support import DATA

import gradcode_cli as gc
from gradcode_cli.maths.codes import CODES
from gradcode_cli.maths.codes.instance import Instance
from gradcode_cli.maths.columns import Columns, Survivors
from gradcode_cli.maths.decoders import DECODERS, cost, evaluate, spectral_norm
from gradcode_cli.maths.decoders.optimal import exact_rank, ill_conditioned, iterative

OPTIMAL = DECODERS.choose("optimal")
FAMILIES = hard_matrices.SETTLED | hard_matrices.HARDER


def curve(g):
    found = evaluate.attempt(OPTIMAL, Survivors.prefixes(Columns.of(g), 1, range(g.shape[1] + 1)))
    return found.errors[0, :, 0], found.doubtful[0]


def check(g):
    """Hold the curve and `decode` to exact arithmetic, and return the curve's marks."""
    (errors, doubtful), exact, (k, n) = curve(g), reference.exact_curve(g), g.shape
    assert errors[~doubtful] == pytest.approx(exact[~doubtful], abs=1e-8 * k)
    for r in (n // 2, n - 1, n):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            found = gc.decode(g[:, :r])
        assert len(caught) == found.doubtful
        assert found.error == pytest.approx(errors[r], abs=1e-8 * k)
        if not found.doubtful:
            reached = np.square(g[:, :r] @ found.weights - 1).sum()
            assert [found.error, reached] == pytest.approx([exact[r]] * 2, abs=1e-7 * k)
    return doubtful


@pytest.mark.parametrize("family", FAMILIES)
def test_no_wrong_error_goes_unmarked(family):
    for seed, k in enumerate((20, 8, 14, 18)):
        rng = np.random.default_rng(seed)
        g = FAMILIES[family](rng, k)
        doubtful = check(g[:, rng.permutation(g.shape[1])] if seed else g)
        assert family in hard_matrices.HARDER or not doubtful.any()


NEARLY_SINGULAR = np.array([[64, 0, 2**-4], [2**20, 2**-26, 1024], [2**-7, 16, 0]])


@pytest.mark.parametrize(
    ("family", "seeds"),
    [
        ("powers of two", [722, 2825, 2995, 3847]),
        ("signed powers of 2**16", [638, 679, 1328]),
        ("nearly powers of two", [722, 3847]),
        ("nearly powers of ten", [247, 4539]),
    ],
)
def test_terms_that_cancel_are_not_taken_for_rounding(family, seeds):
    """About one draw in 1,000 has a column that is nearly dependent in every row, as `seeds` do."""
    for seed in (*seeds, *range(100)):
        rng = np.random.default_rng(seed)
        check(hard_matrices.CANCELLING[family](rng, int(rng.integers(3, 6))))


def test_entries_of_few_bits_are_not_taken_for_rounded_ones():
    for seed in range(40):
        g = hard_matrices.lopsided(np.random.default_rng(seed), 3 + seed % 6)
        check(g)
        assert curve(g)[0][-1] == reference.exact_curve(g)[-1] == 0
    for g in (NEARLY_SINGULAR, linalg.block_diag(0.1, NEARLY_SINGULAR)):
        assert check(g)[-1] and curve(g)[0][-1] == 0


def test_the_documented_cut_of_rounded_entries_is_not_marked():
    g = np.array([[1, 0.001], [1000, 1]])
    found, exact = gc.decode(g), reference.exact_curve(g)
    assert exact[2] == 0 and found.error == pytest.approx(exact[1]) and not found.doubtful


def test_training_and_sweeps_mark_the_cut_that_decode_marks(tmp_path):
    sets = Survivors.prefixes(Columns.of(NEARLY_SINGULAR), 2, [3])
    assert evaluate.coverage(OPTIMAL, sets)[1].all()
    np.save(tmp_path / "g.npy", NEARLY_SINGULAR)
    code = {"name": "file", "path": str(tmp_path / "g.npy"), "workers": "columns"}
    config = {"code": code, "delta": 0, "decoder": "optimal", "trials": 30}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        (row,) = gc.sweep(config, out=None, jobs=1).to_dict("records")
    assert row["error_mean"] == 0 and row["doubtful"] > 0


@pytest.mark.parametrize("name", ["vandermonde.csv", "band.csv"])
def test_saved_matrices_of_full_rank_recover_exactly(name):
    g = np.loadtxt(DATA / "ill_conditioned" / name, delimiter=",")
    for order in (slice(None), slice(None, None, -1)):
        assert not check(g[:, order]).any()
        assert gc.error_curve(g[:, order])[-1] == 0


def test_scaling_the_columns_changes_neither_an_error_nor_a_mark():
    rng = np.random.default_rng(0)
    for g in (hard_matrices.band(100, [0, 1, 3]), gc.make_code("bgc", k=60, s=4).toarray()):
        scaled = g * rng.normal(size=g.shape[1]) * 1e-3
        np.testing.assert_array_equal(curve(scaled), curve(g))


def low_rank(kind, rng):
    def thin(k, n, share=1.0):
        return rng.normal(size=(k, n)) * (rng.random((k, n)) < share)

    return {
        "product": lambda: thin(30, 6) @ thin(6, 40),
        "rank one": lambda: thin(9, 1) @ thin(1, 12),
        "large product": lambda: thin(100, 50) @ thin(50, 100),
        "sparse product": lambda: thin(30, 12, 0.2) @ thin(12, 40, 0.25),
        "sparser product": lambda: thin(60, 30, 0.08) @ thin(30, 70, 0.08),
        "quarters": lambda: rng.integers(-3, 4, (12, 4)) / 4 @ rng.integers(-3, 4, (4, 15)),
        "decimals": lambda: (thin(12, 4, 0.6).round(1) @ thin(4, 15, 0.6).round(1)).round(2),
        "15 digits": lambda: np.char.mod("%.15g", thin(30, 6) @ thin(6, 40)).astype(float),
        "centred": lambda: (np.eye(20) - 1 / 20) @ thin(20, 30),
    }[kind]()


@pytest.mark.parametrize(
    "kind",
    [
        "product",
        "rank one",
        "large product",
        "sparse product",
        "sparser product",
        "quarters",
        "decimals",
        "15 digits",
        "centred",
    ],
)
def test_a_rank_that_is_low_up_to_rounding_counts_as_low(kind):
    for seed in range(10):
        g = low_rank(kind, np.random.default_rng(seed))
        errors, doubtful = curve(g)
        assert not doubtful.any()
        assert [errors[-1], gc.decode(g).error] == pytest.approx([reference.optimal(g)] * 2)


def test_a_rounded_product_with_scaled_rows_keeps_its_rank():
    rng = np.random.default_rng(0)
    basis = 10.0 ** rng.uniform(-8, 8, size=(20, 1)) * rng.normal(size=(20, 9))
    errors, doubtful = curve(basis @ rng.normal(size=(9, 25)))
    assert errors[9:] == pytest.approx(reference.exact_curve(basis)[-1]) and not doubtful.any()


@pytest.mark.parametrize(
    ("code", "k", "s"), [("cyclic", 30, 6), ("cyclic", 100, 10), ("bgc", 100, 4), ("sbc", 100, 5)]
)
def test_built_in_codes_are_not_doubtful(code, k, s):
    drawn = Instance(CODES.choose(code), k, k, s, 0).draw(0, 1000)
    order = np.random.default_rng(0).permuted(np.arange(1000 * k).reshape(1000, k), axis=1)
    sets = Survivors(drawn, s, order, np.tile(np.arange(k + 1), (1000, 1)))
    assert not evaluate.attempt(OPTIMAL, sets).doubtful.any()


def test_a_doubtful_number_comes_with_a_warning_at_the_callers_line():
    with pytest.warns(UserWarning, match=r"doubtful at \d+ values of r from \d+ to 20") as caught:
        gc.error_curve(linalg.hilbert(20))
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="error 0 is doubtful, and the weights reach"):
        assert gc.decode(hard_matrices.band(150, [0, 1, 3])).doubtful


@pytest.mark.parametrize("limit", ["EXACT_RANK_WORK", "DOUBLE_DOUBLE_WORK"])
def test_what_is_too_large_to_settle_is_marked(limit, monkeypatch):
    monkeypatch.setattr(ill_conditioned, limit, 0)
    assert check(FAMILIES["two scales"](np.random.default_rng(0), 16)).any()


def test_exact_rank_sees_every_bit_of_an_entry():
    g = np.array([[1, 2, 1, 0, 5e-324], [3, 6, 3 + 2**-51, 7, 0], [0, 0, 0, 0, 1e300]])
    skipped = np.zeros(5, dtype=bool)
    assert exact_rank.independent(Columns.of(g), skipped).tolist() == [1, 0, 1, 0, 1]
    skipped[0] = True
    assert exact_rank.independent(Columns.of(g), skipped).tolist() == [0, 1, 1, 0, 1]


def test_a_coincidence_modulo_the_prime_is_marked():
    g = np.array([[exact_rank._PRIME, 0, 0], [0, 1e15, 1e15 + 1], [0, 1e15, 1e15], [0, 1, 1]])
    assert curve(g)[1][-1]


@pytest.mark.parametrize("kind", ["band", "scaled rows"])
def test_iterating_hands_over_or_marks_what_it_cannot_see(kind, monkeypatch):
    rng = np.random.default_rng(0)
    hard = hard_matrices.band(110, [0, 1, 3])
    if kind == "scaled rows":
        hard = np.repeat([[1], [1e-16]], 4, axis=0) * rng.normal(size=(8, 8))
    easy = gc.make_code("bgc", k=600, s=10)[:, :200]
    g = Columns.of(sparse.block_diag([hard, easy]))
    sets = Survivors.prefixes(g, 10, [g.n])
    monkeypatch.setattr(cost, "prefers_dense", lambda shape: False)
    found = evaluate.attempt(OPTIMAL, sets)
    assert found.errors.item() == pytest.approx(reference.optimal(easy.toarray()))
    assert not found.doubtful.item()
    monkeypatch.setattr(cost, "DENSE_BYTES", 1000)
    assert evaluate.attempt(OPTIMAL, sets).doubtful.item()


def test_iterating_tells_a_fading_dependence_from_a_true_one():
    assert iterative.solve(Columns.of(hard_matrices.band(800, [-1, 1, 2, 5]))).doubtful
    for seed in range(4):
        assert not iterative.solve(Columns.of(gc.make_code("bgc", k=800, s=4, seed=seed))).doubtful


def test_a_set_that_does_not_converge_leaves_the_others_their_numbers(monkeypatch):
    g = gc.make_code("bgc", k=800, s=5)
    sets = Survivors.prefixes(Columns.of(g), 5, [100, 780])
    monkeypatch.setattr(iterative, "MAX_ITERATIONS", 25)
    monkeypatch.setattr(cost, "DENSE_BYTES", 1000)
    found = evaluate.attempt(OPTIMAL, sets)
    assert found.errors[0, 0, 0] == pytest.approx(reference.optimal(g[:, :100].toarray()))
    assert np.isnan(found.errors[0, 1, 0]) and "r = 780" in found.failure
    with pytest.raises(gc.GradcodeError, match="did not converge"):
        evaluate.errors(OPTIMAL, sets)


def test_a_norm_that_does_not_converge_leaves_the_others_their_numbers(monkeypatch):
    g = hard_matrices.band(200, [0, 1])
    monkeypatch.setattr(spectral_norm, "MAX_STEPS", 90)
    decoder = DECODERS.choose("algorithmic", {"steps": 2})
    found = evaluate.attempt(decoder, Survivors.prefixes(Columns.of(g), 2, [3, 200]))
    assert found.errors[0, 0, 1] == pytest.approx(reference.algorithmic(g[:, :3], 2))
    assert np.isnan(found.errors[0, 1]).all() and "a number as nu" in found.failure
    with pytest.raises(gc.GradcodeError, match="did not converge"):
        gc.decode(g, "algorithmic")


def test_a_set_that_overflows_leaves_the_others_their_numbers():
    sets = Survivors.prefixes(Columns.of(np.diag([3, 1e200])), 1, [1, 2])
    found = evaluate.attempt(DECODERS.choose("one-step", {"rho": 1}), sets)
    assert found.errors[0, 0, 0] == 5 and np.isnan(found.errors[0, 1, 0])
    assert "overflowed" in found.failure
