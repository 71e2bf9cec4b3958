"""What a config may hold when it comes from Python."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import ROOT, assert_same, sweep

import gradcode_cli as gc

G = gc.make_code("bgc", k=12, n=10, s=3, seed=1).toarray()


def coins(k, n, rng, p=0.2):
    return rng.random((k, n)) < p


@pytest.mark.parametrize(
    "given",
    [
        {"matrix": G},
        {"matrix": sparse.csr_matrix(G)},
        {"matrix": G.tolist()},
        {"matrix": pd.DataFrame(G > 0)},
        {"matrix": G.T, "workers": "rows"},
    ],
)
def test_a_matrix_gives_the_rows_of_its_file(given):
    np.save("g.npy", G)
    grid = {"delta": [0.2, 0.5], "decoder": ["one-step", "optimal"], "trials": 40}
    table = gc.sweep(grid | {"code": {"name": "mine", **given}}, out=None)
    filed = gc.sweep(grid | {"code": "file(path=g.npy, workers=columns)"}, out=None)
    assert_same(table, filed.assign(code="mine"))
    assert [path.name for path in Path().iterdir()] == ["g.npy"]


def test_functions_and_matrices_stand_beside_names():
    def halves(a):
        return np.full(a.shape[1], 0.5)

    codes = [G, coins, {"name": coins, "p": 0.3}, {"name": "eye", "function": lambda k: np.eye(k)}]
    table = sweep(None, 1, code=[*codes, "frc"], decoder=[halves, "one-step(rho=0.5)"])
    assert set(table.code) == {"matrix", "coins", "coins(p=0.3)", "eye", "frc"}
    errors = table.pivot(index=["code", "delta"], columns="decoder", values="error_mean")
    assert list(errors["halves"]) == pytest.approx(list(errors["one-step(rho=0.5)"]))
    with pytest.raises(gc.InputError, match="unknown code"):
        gc.make_code("coins", k=4, s=1)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ([G, 1 - G], "two different"),
        (lambda k: np.eye(k), "has no name"),
        ({"name": "frc", "matrix": G}, "built-in"),
        ({"name": "mine", "matrix": G, "s": 3}, "remove `s`"),
        ({"name": "mine", "matrix": G[0]}, "two dimensions"),
        ({"name": "mine", "matrix": object()}, "matrix"),
        ({"name": "mine", "matrix": G * np.nan}, "NaN"),
    ],
)
def test_a_bad_object_is_explained(code, words):
    with pytest.raises(gc.InputError, match=words):
        sweep(None, code=code)


def test_a_folder_gives_the_whole_file_and_none_this_sweep_alone():
    sweep(code="frc")
    assert set(sweep().code) == {"bgc", "frc"}
    assert_same(sweep(None), gc.load("results").query("code == 'bgc'"))


@pytest.mark.parametrize("spaced", [np.linspace(0, 0.9, 10), [i * 0.1 for i in range(10)]])
def test_computed_deltas_mean_their_decimals(spaced):
    assert list(sweep(None, delta=spaced, trials=1).delta) == [i / 10 for i in range(10)]
    assert sweep(None, delta=1 / 3, trials=1).delta.item() == 1 / 3


def test_a_weighted_matrix_takes_rho_from_its_scale_unless_s_is_given():
    grid = {"delta": 0.3, "decoder": ["one-step", "optimal"], "trials": 200}
    plane = gc.make_code("bibd", k=7, s=3)
    plain, scaled = (gc.sweep(grid | {"code": g}, "a", quiet=True) for g in (plane, plane / 3))
    assert list(scaled.error_mean[:2]) == pytest.approx(list(plain.error_mean))
    given = gc.sweep(grid | {"code": plane / 3, "s": 3}, "a").query("code == 'matrix'")
    assert given.error_mean.iloc[0] == pytest.approx(3.18 / 7, abs=1e-3)


def test_editors_see_types_and_signatures():
    assert (ROOT / "gradcode_cli" / "py.typed").exists()
    for name in ("attack", "design", "plot", "sweep", "load"):
        assert inspect.isfunction(getattr(gc, name)) and name in dir(gc)
