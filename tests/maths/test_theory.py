from collections import Counter
from fractions import Fraction
from math import comb, exp, log

import numpy as np
import pytest
import reference
from support import sweep

import gradcode_cli as gc
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.theory import one_step, optimal, spectrum
from gradcode_cli.maths.theory.curves import exact_mean
from gradcode_cli.maths.theory.lost_blocks import lost_blocks


def mean(values):
    return float(sum(values) / len(values))


@pytest.mark.parametrize("r", range(1, 8))
def test_one_step_mean_of_any_matrix(r):
    g = np.random.default_rng(r).integers(-1, 3, size=(5, 7))
    expected = mean([reference.exact_one_step(a, 3) for a in reference.every_set(g, r)])
    assert one_step.mean(one_step.Moments.of(g), 5, 7, r, 5 / (r * 3)) == pytest.approx(expected)


@pytest.mark.parametrize("code", ["frc", "regular"])
def test_theorem_5_holds_for_frc_and_regular_graphs(code):
    g = gc.make_code(code, k=12, s=3).toarray()
    errors = [reference.exact_one_step(a, 3) for a in reference.every_set(g, 8)]
    assert sum(errors) / len(errors) == Fraction(18, 11)
    assert one_step.regular_mean(12, 3, 8) == pytest.approx(18 / 11)


@pytest.mark.parametrize("code", ["bgc", "rbgc"])
def test_one_step_mean_of_independent_columns(code):
    k, s, law = 4, 1, Counter()
    columns = [np.array([i >> bit & 1 for bit in range(k)]) for i in range(2**k)]
    for i, column in enumerate(columns):
        load = int(column.sum())
        chance = Fraction(s, k) ** load * (1 - Fraction(s, k)) ** (k - load)
        kept = [1 << bit for bit in range(k) if column[bit]] if code == "rbgc" and load > 2 else [i]
        law.update(dict.fromkeys(kept, chance / len(kept)))
    expected = sum(
        law[i] * law[j] * reference.exact_one_step(np.column_stack([columns[i], columns[j]]), s)
        for i in law
        for j in law
    )
    assert k * exact_mean(code, k, k, s, 0.5, "random", "one-step") == pytest.approx(
        float(expected)
    )


@pytest.mark.parametrize(("k", "n", "s"), [(8, 8, 2), (9, 9, 3), (8, 6, 4)])
def test_frc_formulas_match_enumeration(k, n, s):
    g = gc.make_code("frc", k=k, n=n, s=s).toarray()
    for r in range(n + 1):
        errors = [reference.exact_optimal(a) for a in reference.every_set(g, r)]
        assert optimal.frc_mean(k, n, s, r) == pytest.approx(mean(errors))
        assert optimal.floor(n, r, g.sum(axis=1).astype(int)) == pytest.approx(mean(errors))
        assert optimal.frc_worst(k, n, s, r) == max(errors)
        for lost, chance in zip(*lost_blocks(k // s, n, r), strict=True):
            assert chance == pytest.approx(errors.count(lost * s) / len(errors), abs=1e-12)
        for alpha in range(k // s if n == k else 0):
            beyond = mean([error > alpha * s for error in errors])
            assert beyond <= optimal.frc_tail_bound(k, s, r, alpha) + 1e-12


@pytest.mark.parametrize(
    ("k", "s", "r"), [(100, 5, 50), (100, 10, 50), (600, 2, 200), (600, 30, 540)]
)
def test_lost_blocks_match_the_alternating_sum_in_integers(k, s, r):
    b = k // s
    for j, chance in zip(*map(np.ndarray.tolist, lost_blocks(b, k, r)), strict=True):
        ways = sum((-1) ** i * comb(b - j, i) * comb(k - (j + i) * s, r) for i in range(b - j + 1))
        assert chance == pytest.approx(comb(b, j) * ways / comb(k, r), rel=1e-8, abs=1e-200)


@pytest.mark.parametrize(("s", "r"), [(2, 500_000), (10, 100_000), (10, 700_000), (50, 500_000)])
def test_frc_formulas_are_stable_at_a_million_workers(s, r):
    k = 10**6
    expected = float(k * Fraction(comb(k - r, s), comb(k, s)))
    lost, chances = lost_blocks(k // s, k, r)
    assert optimal.frc_mean(k, k, s, r) == pytest.approx(expected, rel=1e-12, abs=0)
    assert s * lost @ chances == pytest.approx(expected, rel=1e-6, abs=0)
    assert optimal.frc_tail_bound(k, s, r, 0) == pytest.approx(
        min(1, expected / s), rel=1e-7, abs=0
    )
    expected = float(Fraction((k - r) * (k - s), r * s * (k - 1)))
    found = exact_mean("frc", k, k, s, 1 - r / k, "random", "one-step")
    assert found == pytest.approx(expected, rel=1e-12)


def test_theorem_8_and_corollary_9():
    assert optimal.sufficient_load(100, 0.5) == 19
    for alpha in (0, 1, 4):
        s = optimal.sufficient_load(10**6, 0.3, alpha)
        assert s - 1 < (alpha + 2) / (alpha + 1) * log(10**6) / 0.7 <= s
        assert optimal.frc_tail_bound(10**6, s, 700_000, alpha) <= 1e-6


def test_the_floor_and_the_expander_bound_hold():
    g = gc.make_code("regular", k=8, s=3).toarray()
    eigenvalue = spectrum.second_eigenvalue(Columns.of(g))
    for r in range(1, 9):
        sets = reference.every_set(g, r)
        assert (
            optimal.floor(8, r, [3] * 8) <= mean([reference.exact_optimal(a) for a in sets]) + 1e-12
        )
        worst = max(reference.exact_one_step(a, 3) for a in sets)
        assert worst <= spectrum.expander_bound(8, 3, r, eigenvalue) + 1e-9
    assert exp(optimal.log_all_straggle(8, 3, 2)) == pytest.approx(comb(6, 3) / comb(8, 3))


@pytest.mark.parametrize(("k", "s"), [(500, 6), (501, 2), (500, 1)])
def test_sparse_second_eigenvalue_matches_the_dense_one(k, s):
    g = gc.make_code("regular", k=k, s=s)
    expected = abs(np.linalg.eigvalsh(g.toarray())[:-1]).max()
    assert spectrum.second_eigenvalue(Columns.of(g)) == pytest.approx(expected, abs=1e-6)


def test_every_exact_curve_matches_simulation():
    wide = ["frc", "bgc", "rbgc", "uniform", "uniform(replace=true)", "sbc", "sbc(p=0.4)"]
    table = sweep(
        k=12,
        s=3,
        trials=4000,
        delta=[0, 0.1, 0.4, 0.8, 1],
        decoder=["one-step", "one-step(rho=0.3)", "optimal"],
        stragglers=["random", "iid"],
        sweeps=[
            {"code": wide, "n": [12, 16]},
            {"code": ["regular", "ramanujan", "cyclic"]},
            {"code": "graph", "s": 2, "n": 18},
            {"code": ["layered", "layered(layers=1)"], "n": [12, 16]},
            {"code": "uncoded", "n": [12, 24]},
            {"code": "bibd", "k": 7},
            {"code": "frc", "n": [12, 16], "stragglers": "adversarial", "trials": 2},
            {"code": "bibd", "k": 7, "stragglers": "adversarial", "trials": 2},
        ],
    )
    point = table[["code", "k", "n", "s", "delta", "stragglers", "decoder"]]
    table["exact"] = [exact_mean(*row) for row in point.itertuples(index=False)]
    known = table.dropna(subset="exact")
    assert len(known) > 400
    unseen = (known.error_high - known.error_low) * (known.p_exact > 0.99) * (known.trials > 2)
    assert known[
        (known.error_mean - known.exact).abs() > 4.5 * known.error_sem + unseen + 1e-9
    ].empty


def test_no_exact_mean_is_claimed_for_stragglers_with_a_clock():
    assert exact_mean("bgc", 12, 12, 3, 0.5, "exponential", "one-step") is None
