"""The methods that take over at large k, against the dense ones and an SVD."""

import tracemalloc

import numpy as np
import pytest
import reference
from scipy import sparse
from support import DATA, sweep

import gradcode_cli as gc
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.decoders import cost
from gradcode_cli.maths.decoders.optimal import iterative, qr
from gradcode_cli.maths.kernels import prefetch

CASES = [("bgc", 2), ("bgc", 3), ("bgc", 10), ("rbgc", 3), ("regular", 3), ("ramanujan", 4)]
CASES += [("uniform", 3), ("frc", 5), ("sbc", 5), ("graph", 2), ("cyclic", 3), ("bibd", 24)]


@pytest.mark.parametrize(("code", "s"), CASES)
def test_dense_and_sparse_paths_agree_around_the_crossover(code, s):
    k = 553 if code == "bibd" else 500
    g = gc.make_code(code, k=k, s=s)[:, np.random.default_rng(s).permutation(k)]
    curve, by_qr = gc.error_curve(g), qr.factor(Columns.of(g)).trace[qr.ERROR]
    assert curve == pytest.approx(by_qr, abs=1e-9 * k)
    for r in (k, k - 1, k - 25, 350, 100):
        assert iterative.solve(Columns.of(g[:, :r])).error == pytest.approx(curve[r], abs=1e-9 * k)
    assert curve[k - 25] == pytest.approx(reference.optimal(g[:, :-25].toarray()), abs=1e-9 * k)


def test_a_row_is_the_same_whichever_method_its_curve_picks():
    deltas = [i / 20 for i in range(19)]
    assert not cost.prefers_dense(cost.Shape(1000, 3, [700], False))
    assert cost.prefers_dense(cost.Shape(1000, 3, [round(1000 * (1 - d)) for d in deltas], False))
    alone = sweep("a", k=1000, s=3, delta=0.3, trials=6)
    curve = sweep("b", k=1000, s=3, delta=deltas, trials=6).query("delta == 0.3")
    assert alone.error_mean.item() == pytest.approx(curve.error_mean.item(), abs=1e-12)


@pytest.mark.parametrize("name", ["bgc_0.csv", "bgc_1.csv"])
def test_a_near_dependence_hidden_in_a_large_matrix_is_found(name):
    hard = np.loadtxt(DATA / "near_singular" / name, delimiter=",")
    easy = gc.make_code("bgc", k=5000, s=10)[:, :2500]
    expected = reference.optimal(hard) + gc.decode(easy).error
    assert gc.decode(sparse.block_diag([hard, easy])).error == pytest.approx(expected, abs=1e-6)


def test_the_quick_stop_at_large_k_keeps_its_tolerance():
    k = 30_000
    a = gc.make_code("bgc", k=k, s=10)[:, :21_000]
    assert not cost.thorough(k, 21_000, False)
    x = sparse.linalg.lsqr(a, np.ones(k), atol=1e-12, btol=1e-12)[0]
    assert gc.decode(a).error == pytest.approx(np.square(a @ x - 1).sum(), abs=1e-9 * k)


@pytest.mark.parametrize("layers", [2, 3, 5])
def test_merging_equal_rows_changes_no_error(layers, monkeypatch):
    monkeypatch.setattr(iterative, "MERGE_FROM", 0)
    g = gc.make_code("layered", k=400, s=10, layers=layers)
    for a in (g[:, :30], g[:, : 40 * layers], g[:, :300] * np.arange(300), g):
        assert iterative.merged(Columns.of(a))[0].k <= 40 * layers
        expected = reference.optimal(a.toarray())
        assert iterative.solve(Columns.of(a)).error == pytest.approx(expected, abs=4e-7)
    assert iterative.merged(Columns.of(gc.make_code("bgc", k=400, s=10))) is None


@pytest.mark.parametrize("layers", [2, 3, 5])
def test_a_large_layered_code_matches_its_closed_form(layers):
    """With many survivors, Ax is free but for the same sum over each layer's covered batches."""
    g = gc.make_code("layered", k=100_000, s=10, layers=layers)
    sizes = np.array([10 // layers + (layer < 10 % layers) for layer in range(layers)])
    for a in (g[:, :60_000], g):
        held = np.split(a.sum(axis=1) > 0, np.cumsum(sizes)[:-1] * 10_000)
        batches = np.array([layer.sum() for layer in held]) / sizes
        best = sizes.sum() / (sizes / batches).sum()
        expected = 100_000 - sizes @ batches + sizes @ ((best - batches) ** 2 / batches)
        assert gc.decode(a).error == pytest.approx(expected, abs=1e-5)


def test_an_unconverged_solve_falls_back_or_stops(monkeypatch):
    a = gc.make_code("bgc", k=800, s=5)[:, :500]
    monkeypatch.setattr(iterative, "MAX_ITERATIONS", 3)
    assert iterative.solve(Columns.of(a)) is None
    assert gc.decode(a).error == pytest.approx(reference.optimal(a.toarray()))
    fallen_back = sweep("a", k=800, s=5, delta=0.4, trials=2)
    monkeypatch.setattr(cost, "DENSE_BYTES", 1000)
    with pytest.raises(gc.GradcodeError, match="did not converge"):
        sweep("b", k=800, s=5, delta=0.4, trials=2)
    monkeypatch.setattr(iterative, "MAX_ITERATIONS", 1000)
    solved = sweep("c", k=800, s=5, delta=0.4, trials=2)
    assert solved.error_mean.item() == pytest.approx(fallen_back.error_mean.item())


@pytest.mark.parametrize("code", ["frc", "bgc", "rbgc", "regular", "uniform", "sbc"])
def test_nothing_of_size_k_by_n_exists_at_large_k(code):
    keys = {"code": code, "s": 5, "delta": 0.5, "decoder": ["one-step", "optimal"], "trials": 1}
    sweep("warm", k=1000, **keys)
    tracemalloc.start()
    try:
        table = sweep(k=50_000, **keys)
        assert tracemalloc.get_traced_memory()[1] < 50_000**2 / 50
    finally:
        tracemalloc.stop()
    one_step, optimal = table.error_mean
    assert 0 < optimal < one_step < 0.45


def test_kernels_that_prefetch_still_match_their_definitions():
    k = prefetch.FROM + 2
    g = gc.make_code("regular", k=k, s=6)
    assert not (g != g.T).nnz and not g.diagonal().any() and (np.diff(g.indptr) == 6).all()
    curve = gc.error_curve(g, "one-step", s=6)
    for r in (1, k // 2, k - 1):
        assert curve[r] == pytest.approx(reference.one_step(g[:, :r], 6))
