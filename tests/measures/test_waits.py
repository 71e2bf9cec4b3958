"""Rounds that end at an error target or a deadline, against plain loops and closed forms."""

from math import comb

import numpy as np
import pandas as pd
import plain_training as plain
import pyarrow.parquet as pq
import pytest
from support import assert_same, sweep, write_config

import gradcode_cli as gc
from gradcode_cli.maths.decoders import cost

CLOCK = "exponential(mean=0.5, task_time=0.02)"
RULES = {
    "first": {},
    "error": {"at_most": 0},
    "error(at_most=0.25)": {"at_most": 0.25},
    "deadline(time=0.9)": {"deadline": 0.9},
    "deadline(time=0.06)": {"deadline": 0.06},
}


def errors(**keys):
    return sweep(None, 1, **keys)


def harmonic(n):
    return (1 / np.arange(1, n + 1)).sum()


@pytest.mark.parametrize("bisected", [False, True])
@pytest.mark.parametrize("code", ["frc", "bgc", "cyclic", "weighted"])
def test_each_round_is_that_of_the_plain_loop(code, bisected, monkeypatch):
    rng = np.random.default_rng(3)
    matrix = gc.make_code(code.replace("weighted", "bgc"), k=12, s=3).toarray()
    matrix *= rng.uniform(0.5, 2, matrix.shape) if code == "weighted" else 1
    delays = np.where(rng.random((40, 12)) < 0.1, np.inf, rng.exponential(size=(40, 12)).round(1))
    delays[5] = np.inf
    np.savetxt("t.csv", delays, delimiter=",")
    if bisected:
        dense = cost.prefers_dense
        monkeypatch.setattr(cost, "prefers_dense", lambda s: len(s.counts) != 5 and dense(s))
    keys = {"code": {"name": "mine", "matrix": matrix}, "s": 3, "delta": [0, 0.4, 1], "trials": 40}
    table = errors(stragglers="trace(path=t.csv)", wait=list(RULES), **keys)
    assert len(table) == 15
    for row in table.itertuples():
        rounds = [plain.one_round(matrix, finish, row.r, **RULES[row.wait]) for finish in delays]
        chosen = [matrix[:, first] for first, _ in rounds]
        misses = [np.mean((a @ plain.least_squares(a) - 1) ** 2) for a in chosen]
        ends = pd.Series([end for _, end in rounds])
        assert row.error_mean == pytest.approx(np.mean(misses), abs=1e-12)
        assert row.survivors_mean == pytest.approx(np.mean([a.shape[1] for a in chosen]))
        assert (row.time_mean, row.time_sem) == pytest.approx((ends.mean(), ends.sem()))


def test_the_round_times_of_frc_are_the_closed_forms():
    waits = ["error", "error(at_most=0.1)", "error(at_most=0.3)"]
    keys = {"code": "frc", "k": 60, "s": 6, "stragglers": CLOCK, "trials": 20_000}
    table = errors(sweeps=[{"wait": waits, "delta": 0}, {"delta": 0.5}], **keys).set_index("wait")
    missing = [0.5 / 6 * (harmonic(10) - harmonic(blocks)) for blocks in (0, 1, 3)]
    expected = 0.12 + np.array([*missing, 0.5 * (harmonic(60) - harmonic(30))])
    table = table.loc[[*waits, "first"]]
    assert (abs(table.time_mean - expected) < 4 * table.time_sem).all()
    assert table.error_mean[:3].tolist() == pytest.approx([0, 0.1, 0.3])


@pytest.mark.parametrize("decoder", ["optimal", "one-step", "algorithmic(steps=2)"])
def test_a_deadline_gives_independent_stragglers(decoder):
    share, keys = np.exp(-(0.4 - 0.08) / 0.5), {"code": "regular", "trials": 8000}
    timed = errors(stragglers=CLOCK, wait="deadline(time=0.4)", delta=0, decoder=decoder, **keys)
    iid = errors(stragglers="iid", delta=share, decoder=decoder, **keys)
    for name in ("error", "survivors"):
        sem = np.hypot(timed[f"{name}_sem"], iid[f"{name}_sem"])
        assert (abs(timed[f"{name}_mean"] - iid[f"{name}_mean"]) < 4 * sem).all()


def test_without_a_clock_it_counts_the_workers_needed():
    keys = {"code": ["cyclic", "frc"], "delta": 0, "wait": "error", "trials": 4000}
    cyclic, frc = sweep(**keys).itertuples()
    assert (cyclic.survivors_mean, cyclic.p_exact) == (17, 1)

    # Blocks are all present after j answers with the chance that inclusion and exclusion gives.
    def incomplete(j):
        return sum((-1) ** (i + 1) * comb(5, i) * comb(20 - 4 * i, j) for i in range(1, 6))

    needed = sum(incomplete(j) / comb(20, j) for j in range(20))
    assert abs(frc.survivors_mean - needed) < 4 * frc.survivors_sem
    assert pq.read_table("results/sweep.parquet")["time_mean"].null_count == 2


def test_a_large_code_is_bisected_to_the_same_count():
    table = errors(code="frc", k=20_000, s=10, delta=0, wait="error(at_most=0.01)", trials=3)
    assert table.error_mean.item() == pytest.approx(0.01)
    assert table.survivors_mean.item() == pytest.approx(20_000 * (1 - 0.01**0.1), rel=0.05)


def test_rules_added_later_and_merged_seeds_give_the_direct_table(cli):
    keys = {"stragglers": CLOCK, "wait": list(RULES), "keep_trials": True}
    sweep("a", stragglers=CLOCK, trials=7, wait="error")
    table = sweep("a", jobs=2, **keys)
    assert_same(table, sweep("b", jobs=1, **keys))
    assert_same(table[table.wait == "first"], sweep("d", stragglers=CLOCK, keep_trials=True))
    other = sweep("c", seed=1, **keys)
    cli("merge", "a", "c", "--out", "all.parquet")
    for column in ("time_mean", "survivors_mean"):
        np.testing.assert_allclose(
            gc.load("all.parquet")[column], (table[column] + other[column]) / 2
        )
    kept = gc.load("a/sweep.trials").groupby(["wait", "delta"]).error.mean()
    np.testing.assert_allclose(kept, table.error_mean)


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"wait": "deadline(time=1)"}, "needs a clock"),
        ({"wait": "deadline(time=1)", "measure": "training"}, "needs a clock"),
        ({"wait": "error", "decoder": "one-step"}, "use `decoder: optimal`"),
        ({"wait": "error", "stragglers": "adversarial"}, "arrive in no order"),
        ({"wait": "error", "measure": "tail", "threshold": 0}, "no order of arrival"),
        ({"wait": "deadline"}, "deadline needs `time`"),
        ({"wait": "deadline(time=-1)"}, "out of range"),
        ({"wait": "error(at_most=2)"}, "outside [0, 1]"),
    ],
)
def test_a_rule_that_cannot_apply_says_why(cli, keys, why):
    assert why in cli("sweep", write_config(**keys), status=2).output
