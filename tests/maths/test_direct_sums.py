"""The exact law of a code made of small parts, against every survivor set."""

import numpy as np
import pandas as pd
import pytest
import reference
from scipy.linalg import block_diag
from support import DATA

import gradcode_cli as gc
from gradcode_cli.maths.attack import direct_sums
from gradcode_cli.maths.attack.target import Target
from gradcode_cli.maths.columns import Columns
from gradcode_cli.maths.decoders import DECODERS
from gradcode_cli.maths.theory.optimal import frc_mean


def solve(g, r, effort=1, decoder="optimal"):
    return direct_sums.solve(Target(Columns.of(g), 1, r, DECODERS.choose(decoder)), effort)


@pytest.mark.parametrize("seed", range(12))
def test_the_worst_set_and_the_mean_are_those_of_all_sets(seed):
    """The parts have repeated and empty columns, empty rows and weights, and one comes twice."""
    rng = np.random.default_rng(seed)
    a, b = (rng.integers(-(seed % 2), 2 + seed % 2, (3, 3)) for _ in range(2))
    twice = a[:, rng.integers(3, size=2)]
    g = block_diag(twice, twice, b[:, rng.integers(3, size=5)])
    g = rng.permutation(rng.permutation(g), axis=1) * 1.0
    for r in range(10):
        errors = [reference.optimal(a) for a in reference.every_set(g, r)]
        proof, mean = solve(g, r)
        assert len(set(proof.survivors)) == r
        assert reference.optimal(g[:, proof.survivors]) == pytest.approx(max(errors), abs=1e-9)
        assert mean == pytest.approx(np.mean(errors), abs=1e-9)


def test_a_tiny_mean_keeps_its_digits():
    mean = solve(gc.make_code("frc", 600, 100), 400)[1]
    assert mean == pytest.approx(frc_mean(600, 600, 100, 400), rel=1e-9, abs=0) and mean < 1e-50


def test_it_declines_what_it_cannot_afford_and_other_decoders():
    assert solve(gc.make_code("regular", 60, 4), 40) is None
    small = gc.make_code("regular", 12, 3)
    assert solve(small, 8) and not solve(small, 8, 1e-9) and not solve(small, 8, 1, "one-step")


@pytest.mark.parametrize("case", list(pd.read_csv(DATA / "direct_sums/worst.csv").itertuples()))
def test_attack_proves_the_worst_case_of_a_shuffled_sum(case):
    g = np.loadtxt(DATA / "direct_sums" / case.matrix, delimiter=",")
    found = gc.attack(g, delta=1 - case.r / 96)
    assert found.proven and found.upper_bound == found.error == pytest.approx(case.worst_error)
