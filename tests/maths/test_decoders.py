import numpy as np
import pandas as pd
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse
from support import DATA

import gradcode_cli as gc


def awkward(kind):
    rng = np.random.default_rng(list(kind.encode()))
    g = (rng.random((30, 40)) < 0.15) * 1.0
    real = g * rng.normal(size=g.shape)
    return {
        "plain": g,
        "tall": g[:, :9],
        "very wide": (rng.random((8, 60)) < 0.2) * 1.0,
        "duplicate": g[:, rng.integers(15, size=40)],
        "empty": g * (rng.random(40) < 0.6),
        "zero": 0 * g,
        "real": real,
        "real duplicate": real[:, rng.integers(15, size=40)] * rng.normal(size=40),
        "low rank": rng.normal(size=(30, 6)) @ rng.normal(size=(6, 40)),
        "badly scaled": real * 10.0 ** rng.integers(-30, 30, size=40),
        "scaled columns": g * rng.normal(size=40),
        "one task": np.ones((1, 3)),
    }[kind]


KINDS = ["plain", "tall", "very wide", "duplicate", "empty", "zero", "real", "real duplicate"]
KINDS += ["low rank", "badly scaled", "scaled columns", "one task"]


@pytest.mark.parametrize("kind", KINDS)
def test_optimal_matches_an_svd(kind):
    g = awkward(kind)
    curve = gc.error_curve(sparse.csr_array(g), "optimal")
    for r in range(g.shape[1] + 1):
        expected, found = reference.optimal(g[:, :r]), gc.decode(g[:, :r], "optimal")
        assert curve[r] == pytest.approx(expected, abs=1e-8)
        assert found.error == pytest.approx(expected, abs=1e-8)
        assert np.square(g[:, :r] @ found.weights - 1).sum() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_optimal_weights_are_the_least_on_unit_columns(kind):
    g = awkward(kind)
    lengths = np.where(g.any(axis=0), np.linalg.norm(g, axis=0), 1)
    least = np.linalg.pinv(g / lengths, rcond=1e-12).sum(axis=1)
    assert gc.decode(g).weights * lengths == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("scale", [1e-305, 1e-150, 1e150, 1e305])
@pytest.mark.parametrize("kind", ["tall", "real"])
def test_optimal_takes_entries_of_any_size(kind, scale):
    g = awkward(kind)[:, :9]
    assert gc.error_curve(g * scale) == pytest.approx(gc.error_curve(g))
    assert gc.decode(g * scale).weights * scale == pytest.approx(gc.decode(g).weights)


@pytest.mark.parametrize("kind", ["tall", "real"])
def test_weights_too_large_for_a_double_are_refused(kind):
    with pytest.raises(gc.GradcodeError, match="weights overflowed"):
        gc.decode(awkward(kind) * 1e-315)


@pytest.mark.parametrize("kind", KINDS)
def test_one_step_matches_its_definition(kind):
    g = awkward(kind)
    expected = [reference.one_step(g[:, :r], 4) for r in range(g.shape[1] + 1)]
    assert gc.error_curve(g, "one-step", s=4) == pytest.approx(expected, rel=1e-10, abs=1e-10)
    assert gc.decode(g, "one-step", s=4).error == pytest.approx(expected[-1])
    found = gc.decode(g, "one-step", rho=0.3)
    assert (found.weights == 0.3).all()
    assert found.error == pytest.approx(np.square(0.3 * g.sum(axis=1) - 1).sum())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("steps", [1, 30])
def test_algorithmic_matches_its_definition(kind, steps):
    g = awkward(kind)
    expected = [reference.algorithmic(g[:, :r], steps) for r in range(g.shape[1] + 1)]
    assert gc.error_curve(g, "algorithmic", steps=steps) == pytest.approx(expected, abs=1e-9)
    weights = gc.decode(g, "algorithmic", steps=steps).weights
    assert np.square(g @ weights - 1).sum() == pytest.approx(expected[-1], abs=1e-9)


@pytest.mark.parametrize(("nu", "value"), [("lemma17", 40 * 25 / 30), (50, 50)])
def test_algorithmic_takes_other_values_of_nu(nu, value):
    g = awkward("plain")
    expected = reference.algorithmic(g, 3, value)
    assert gc.error_curve(g, "algorithmic", s=5, steps=3, nu=nu)[-1] == pytest.approx(expected)
    assert gc.decode(g, "algorithmic", s=5, steps=3, nu=nu).error == pytest.approx(expected)


@pytest.mark.parametrize("name", ["bgc_0.csv", "bgc_1.csv", "bgc_2.csv"])
def test_near_singular_draws_match_exact_arithmetic(name):
    g = np.loadtxt(DATA / "near_singular" / name, delimiter=",")
    rows = pd.read_csv(DATA / "near_singular" / "expected.csv").query("matrix == @name")
    assert len(rows) == 101
    assert gc.error_curve(g)[rows.r] == pytest.approx(rows.optimal_error.to_numpy(), abs=1e-7)
    assert gc.decode(g).error == pytest.approx(rows.optimal_error.iloc[-1], abs=1e-7)


@settings(max_examples=150)
@given(
    arrays(
        np.int8,
        array_shapes(min_dims=2, max_dims=2, max_side=7),
        elements=st.integers(0, 1),
        fill=st.nothing(),
    )
)
def test_any_small_matrix_matches_exact_fractions(g):
    expected = [float(reference.exact_optimal(g[:, :r])) for r in range(g.shape[1] + 1)]
    curve = gc.error_curve(g)
    assert curve == pytest.approx(expected, abs=1e-10)
    assert ((curve == 0) == (np.array(expected) == 0)).all()


def test_decoding_leaves_the_callers_matrix_alone():
    g = sparse.csc_array(([1.0, 0.0, 2.0], [1, 0, 1], [0, 3]), shape=(2, 1))
    assert gc.decode(g).error == pytest.approx(1)
    assert g.data.tolist() == [1, 0, 2] and g.indices.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("matrix", "decoder", "words"),
    [
        ([[1, np.nan]], "optimal", "row 1, column 2"),
        (np.array([[1, 2], [np.inf, 3]]), "optimal", "row 2, column 1"),
        (np.array([[1, 0], [0, np.nan]]), "optimal", "row 2, column 2"),
        (np.array([1, 2]), "optimal", "two dimensions"),
        (np.array([[1j]]), "optimal", "real numbers"),
        ([[1], [1, 2]], "optimal", "not an array"),
        ([[1]], "one-step", "s= for"),
        ([[1]], "optimum", "Did you mean 'optimal'"),
    ],
)
def test_bad_arguments_name_their_cause(matrix, decoder, words):
    with pytest.raises(gc.InputError, match=words):
        gc.decode(matrix, decoder)


def test_a_diverging_decoder_stops_with_a_message():
    with pytest.raises(gc.GradcodeError, match="larger nu"):
        gc.error_curve(awkward("plain"), "algorithmic", steps=500, nu=0.01)
