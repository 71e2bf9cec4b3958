from pathlib import Path

import pandas as pd
import pytest
from support import assert_same, sweep

import gradcode_cli as gc


def test_seeds_are_pooled_exactly(cli):
    for seed in range(3):
        sweep(
            "in",
            name=f"s{seed}",
            seed=seed,
            code="frc",
            delta=0.6,
            trials=100 + seed,
            keep_trials=True,
        )
    cli("merge", "in", "--out", "all.parquet")
    row = gc.load("all.parquet").iloc[0]
    errors = pd.concat(map(pd.read_parquet, Path("in").glob("*.trials"))).error
    assert (row.trials, row.error_max) == (303, errors.max()) and pd.isna(row.seed)
    expected = errors.mean(), errors.std(), (errors == 0).mean()
    assert (row.error_mean, row.error_std, row.p_exact) == pytest.approx(expected, rel=1e-12)


def test_no_trial_is_counted_twice(cli):
    for seed in range(3):
        sweep(f"s{seed}", seed=seed)
    sweep("short", seed=1, trials=20)
    cli("merge", "s0", "s1", "s2", "--out", "direct.parquet")
    cli("merge", "s0", "s1", "--out", "a.parquet")
    cli("merge", "s2", "s1", "--out", "b.parquet")
    assert (
        "counted once"
        in cli("merge", "b.parquet", "short", "a.parquet", "--out", "c.parquet").stderr
    )
    assert_same(gc.load("c.parquet"), gc.load("direct.parquet"))
    sweep("s1", seed=1, trials=80)
    cli("merge", "c.parquet", "s1", "--out", "c.parquet")
    assert gc.load("c.parquet").trials.tolist() == [180, 180]


def test_merge_will_not_overwrite_other_work(cli):
    sweep("a", seed=1)
    before = sweep("b", seed=2)
    assert "left untouched" in cli("merge", "a", "--out", "b/sweep.parquet", status=2).stderr
    assert_same(gc.load("b"), before)


def test_different_matrices_under_one_name_stay_apart(cli):
    for seed, text in enumerate(["1,0\n0,1\n", "1,1\n1,1\n"]):
        Path("g.csv").write_text(text)
        sweep(f"s{seed}", seed=seed, code={"name": "file", "path": "g.csv"}, s=1, delta=0.5)
    assert "kept apart" in cli("merge", "s0", "s1", "--out", "m.parquet").stderr
    assert sorted(gc.load("m.parquet").error_mean) == [0, 0.5]


def test_a_large_seed_keeps_its_digits_beside_pooled_rows(cli):
    sweep("in", name="a", seed=1)
    sweep("in", name="b", seed=2)
    sweep("in", name="c", seed=2**63 - 1, code="frc")
    cli("merge", "in", "--out", "m.parquet")
    assert set(gc.load("m.parquet").seed.dropna()) == {2**63 - 1}
    assert set(gc.load("m.parquet", "in").seed.dropna()) == {1, 2, 2**63 - 1}


def test_measures_are_not_mixed(cli):
    sweep(name="a")
    tail = {"measure": "tail", "threshold": 0, "code": "frc", "trials": 2}
    sweep(name="b", **tail)
    assert (
        "each measure by itself" in cli("merge", "results", "--out", "m.parquet", status=2).stderr
    )
    with pytest.raises(gc.InputError, match="holds the measure error"):
        sweep(name="a", **tail)
    assert len(gc.plot(gc.load("results"))) == 2
