"""The upper bound on the worst case, against enumeration and known values."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import optimize, sparse
from support import DATA

import gradcode_cli as gc
from gradcode_cli.maths.attack import lanczos, relaxation, sphere
from gradcode_cli.maths.attack.bound import upper_bound
from gradcode_cli.maths.attack.target import Target
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.decoders import DECODERS

SUMS = pd.read_csv(DATA / "direct_sums" / "worst.csv")


def bound(g, s, r, decoder, effort):
    return upper_bound(Target(Columns.of(g), s, r, DECODERS.choose(decoder)), effort)


def small_matrix(kind, rng):
    shape = rng.integers(1, 10), rng.integers(2, 10)
    held = rng.random(shape) < rng.uniform(0.2, 0.9)
    return held * {
        "binary": 1.0,
        "signs": rng.choice([-1.0, 1.0], shape),
        "weighted": rng.random(shape),
        "gaussian": rng.normal(size=shape),
        "scaled columns": 10.0 ** rng.integers(-8, 9, shape[1]),
        "scaled rows": 10.0 ** rng.integers(-8, 9, (shape[0], 1)),
    }[kind]  # fmt: skip


@pytest.mark.parametrize(
    "kind", ["binary", "signs", "weighted", "gaussian", "scaled columns", "scaled rows"]
)
def test_no_set_exceeds_the_bound(kind, monkeypatch):
    rng = np.random.default_rng(len(kind))
    for _ in range(6):
        g = small_matrix(kind, rng)
        r = int(rng.integers(0, g.shape[1] + 1))
        sets = reference.every_set(g, r)
        truths = {
            "one-step": max(reference.one_step(a, 2) for a in sets),
            "optimal": max(reference.exact_curve(a)[-1] for a in sets),
        }
        for decoder, truth in truths.items():
            cheap, tight = (bound(g, 2, r, decoder, effort) for effort in (0, 0.4))
            assert truth <= tight <= cheap
            with monkeypatch.context() as patch:
                patch.setattr(sphere, "DENSE_UP_TO", 0)
                assert truth <= bound(g, 2, r, decoder, 0) == pytest.approx(cheap, 1e-3, 1e-6)


@pytest.mark.parametrize(
    ("name", "s", "decoder", "found", "plain_relaxation"),
    [
        ("bgc", 5, "one-step", 45.14, 46.73),
        ("bgc", 5, "optimal", 27.12, 35.17),
        ("regular", 5, "one-step", 20.81, 24.25),
        ("regular", 5, "optimal", 14.36, 19.53),
        ("layered", 10, "one-step", 15.10, 17.92),
        ("layered", 10, "optimal", 100 / 11, 15.21),
    ],
)
def test_it_is_as_tight_as_the_plain_relaxation(name, s, decoder, found, plain_relaxation):
    g = np.loadtxt(DATA / "attacks" / f"{name}_100.csv", delimiter=",")
    brief, longer = (bound(g, s, 70, decoder, effort) for effort in (0.15, 0.4))
    assert found < longer < plain_relaxation and brief < 1.02 * plain_relaxation


@pytest.mark.parametrize("case", list(SUMS.itertuples()), ids=lambda c: f"{c.matrix}-{c.r}")
def test_it_holds_on_direct_sums(case):
    g = np.loadtxt(DATA / "direct_sums" / case.matrix, delimiter=",")
    assert case.worst_error < bound(g, case.s, case.r, "optimal", 0.4) < case.worst_error + 15


@pytest.mark.parametrize(
    ("k", "s", "r"), [(12, 3, 6), (100, 5, 70), (99, 11, 22), (5000, 10, 3500)]
)
@pytest.mark.parametrize("effort", [0, 0.4])
def test_rounding_keeps_a_tight_bound_above_the_truth(k, s, r, effort):
    g = gc.make_code("frc", k=k, s=s)
    for decoder, truth in (("optimal", k - r), ("one-step", k * (k - r) / r)):
        assert truth < bound(g, s, r, decoder, effort) < truth * (1 + 1e-7)


@pytest.mark.parametrize("r", [2, 6])
def test_the_slope_is_the_derivative(r):
    rng = np.random.default_rng(r)
    matrix = sparse.csc_array(rng.normal(size=(5, 8)))
    smoothed = relaxation.Relaxation(matrix, r, rng.normal(size=8), free=True)._smoothed
    point = rng.random(2 * 8 + 28) + 0.1
    expected = optimize.approx_fprime(point, lambda x: smoothed(x, 20.0)[0], 1e-7)
    assert smoothed(point, 20.0)[1] == pytest.approx(expected, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize(("code", "s"), [("bgc", 5), ("regular", 2), ("layered", 6), ("frc", 4)])
def test_lanczos_stays_above_the_top_eigenvalue_however_short(code, s):
    g = gc.make_code(code, k=600, s=s)
    dense = g.toarray()
    top = np.linalg.norm(dense - dense.mean(axis=1, keepdims=True), 2) ** 2
    assert top < lanczos.ceiling(g, 0) < 1.5 * top
    assert top < lanczos.ceiling(g, 1) < (1 + 1e-4) * top


def test_its_work_grows_with_effort_and_falls_with_n():
    steps = [relaxation.steps_allowed(*case) for case in ((100, 1), (100, 0.1), (400, 1))]
    assert steps[0] == 10 * steps[1] > steps[2] > 0
    assert relaxation.steps_allowed(100, 0) == relaxation.steps_allowed(10**5, 1e6) == 0


def test_other_decoders_have_none():
    assert bound(np.eye(4), 1, 2, "algorithmic", 1) is None
