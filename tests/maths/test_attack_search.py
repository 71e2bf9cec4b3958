"""The search, on structured codes whose plateaus and long-range patterns hide the worst sets."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import sparse
from support import DATA

import gradcode_cli as gc
from gradcode_cli.maths.attack import search, shares, version
from gradcode_cli.maths.attack.target import Target
from gradcode_cli.maths.codes import CODES
from gradcode_cli.maths.codes.instance import Instance
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.decoders import DECODERS
from gradcode_cli.maths.kernels.streams import states

SUMS = pd.read_csv(DATA / "direct_sums" / "worst.csv")


def target(g, r, decoder="optimal"):
    code = Columns.of(g)
    return Target(code, code.load(), r, DECODERS.choose(decoder))


def survivors(g, r, effort, decoder="optimal"):
    return search.run(target(g, r, decoder), states("test", 0, 1)[0], effort)


def circulant(n):
    tasks = (np.arange(n)[:, None] + [40, 269, 307, 509, 634, 846]) % n
    return sparse.csc_array((np.ones(6 * n), tasks.ravel(), np.arange(0, 6 * n + 1, 6)))


def test_it_crosses_a_layered_codes_plateaus():
    g = np.loadtxt(DATA / "attacks" / "layered_100.csv", delimiter=",")
    assert reference.optimal(g[:, survivors(g, 70, 1)]) == pytest.approx(100 / 11)


@pytest.mark.parametrize("case", list(SUMS.itertuples()), ids=lambda c: f"{c.matrix}-{c.r}")
def test_it_finds_the_worst_of_a_direct_sum(case):
    g = np.loadtxt(DATA / "direct_sums" / case.matrix, delimiter=",")
    assert reference.optimal(g[:, survivors(g, case.r, 0.15)]) == pytest.approx(case.worst_error)


@pytest.mark.parametrize(("n", "spectral"), [(1000, 189.0), (2000, 449.3)])
def test_it_is_no_weaker_than_a_spectral_or_one_step_set(n, spectral):
    g, r = circulant(n), n * 7 // 10
    found, other = (
        gc.decode(g[:, survivors(g, r, 0.02, decoder=name)]).error
        for name in ("optimal", "one-step")
    )
    assert found >= max(spectral - 0.1, other - 1e-6)


def test_partial_survivors_improve_on_starving_tasks():
    g = gc.make_code("bgc", k=2000, s=5)
    start = np.argsort(g.T @ (1 / np.maximum(g.sum(axis=1), 1) ** 2))
    orders = start, shares.improve(target(g, 1400), start, 100)
    before, after = (gc.decode(g[:, order[:1400]]).error for order in orders)
    assert sorted(orders[1]) == list(range(2000)) and after > max(before, 500)


@pytest.mark.parametrize(
    ("code", "k", "s", "effort", "expected"),
    [
        ("frc", 1000, 5, 1, "1"),
        ("bibd", 133, 12, 1, "1"),
        ("bgc", 12, 3, 1, "1"),
        ("bgc", 12, 3, 1e-6, "2"),
        ("bgc", 40, 3, 1, "2"),
        ("regular", 100, 5, 1, "2"),
    ],
)
def test_only_searched_rows_carry_the_searchs_version(code, k, s, effort, expected):
    instance = Instance(CODES.choose(code), k, k, s, 0)
    for decoder in ("one-step", "optimal"):
        assert version(instance, DECODERS.choose(decoder), effort) == expected
