"""The measure `tail`, through the engine."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from scipy.linalg import hilbert
from support import DATA, assert_same, sweep, write_config

import gradcode_cli as gc
from gradcode_cli.base.errors import InputError
from gradcode_cli.maths.theory.lost_blocks import lost_blocks
from gradcode_cli.measures.tail.columns import limits
from gradcode_cli.results.rows import Tallies

TAIL = {
    **{"measure": "tail", "code": "regular", "k": 24, "s": 4, "delta": [0.4, 0.5]},
    **{"decoder": "optimal", "threshold": 0.15, "trials": 4},
}


def tail(out=None, jobs=1, **keys):
    return sweep(out, jobs, **TAIL | keys)


def own(matrix, **keys):
    config = {key: value for key, value in TAIL.items() if key not in ("k", "s")}
    code = {"name": "mine", "matrix": matrix, "workers": "columns"}
    return gc.sweep(config | {"code": code} | keys, out=None, jobs=1, quiet=True)


def interval(runs, unseen=0.0):
    """Return the limits for each row of runs."""
    runs = np.atleast_2d(runs).astype(float)
    count = np.full(len(runs), runs.shape[1])
    moments = runs.mean(1), count * runs.var(1), runs.min(1), runs.max(1), (runs == 0).sum(1)
    return limits(Tallies(count, *moments, {"unseen": unseen * count, "exact": 0 * count}))


@pytest.mark.parametrize("s", [3, 5])
@pytest.mark.parametrize("decoder", ["optimal", "one-step"])
def test_direct_sums_meet_their_exact_tails(s, decoder):
    known = pd.read_csv(DATA / "direct_sums" / "tails.csv")
    known = known.query(f"matrix == 'sum_{s}.csv' and decoder == @decoder and probability > 4e-13")
    matrix = np.loadtxt(DATA / "direct_sums" / f"sum_{s}.csv", delimiter=",")
    axes = {"delta": list({1 - r / 96 for r in known.r}), "threshold": list(set(known.threshold))}
    found = own(matrix, decoder=decoder, trials=8, **axes).merge(known, on=["threshold", "r"])
    assert len(found) == len(known) and not found.doubtful.any()
    assert (abs(found.p_mean - found.probability) < 5 * found.p_sem + 2e-3 * found.p_mean).all()
    assert (found.p_sem / found.p_mean).between(1e-3, 0.3).all()


def test_a_shuffled_frc_file_gives_its_law():
    rng = np.random.default_rng(0)
    matrix = rng.permutation(rng.permutation(gc.make_code("frc", 100, 5).toarray()), axis=1)
    np.savetxt("frc.csv", matrix, fmt="%d", delimiter=",")
    code = {"name": "file", "path": "frc.csv", "workers": "columns"}
    deltas = [0.04, 0.05, 0.09, 0.1, 0.15, 0.5, 1]
    found = tail(code=code, k=100, s=5, delta=deltas, threshold=[0, 0.05, 0.1])
    for row in found.itertuples():
        lost, chances = lost_blocks(20, 100, row.r)
        expected = chances[lost > round(row.threshold * 20)].sum()  # a tie does not exceed
        assert row.p_mean == pytest.approx(expected, rel=1e-9, abs=0) and row.p_sem == 0
        assert row.p_low <= row.p_mean <= row.p_high <= row.p_mean * (1 + 1e-9)
    assert 0 < found.p_mean[found.p_mean > 0].min() < 1e-14


@pytest.mark.parametrize("stragglers", ["random", "iid"])
def test_tails_agree_with_plain_sampling(stragglers):
    matrix = gc.make_code("cyclic", 24, 4).toarray() * (np.arange(24) % 2 + 0.5)
    keys = {"decoder": ["optimal", "one-step"], "stragglers": stragglers, "delta": 0.3}
    code = {"name": "mine", "matrix": matrix, "workers": "columns"}
    gc.sweep({"code": code, "trials": 20_000, "keep_trials": True, **keys}, quiet=True, jobs=1)
    plain = gc.load(next(Path("results").glob("*.trials")))
    for decoder, errors in plain.groupby("decoder").error:
        threshold = float(errors.quantile(0.95)) * 1.0001
        row = own(matrix, **keys | {"decoder": decoder}, threshold=threshold, trials=8).iloc[0]
        share = (errors > threshold).mean()
        assert abs(row.p_mean - share) < 4 * np.hypot(row.p_sem, np.sqrt(share / 20_000))


def test_jobs_resuming_and_other_points_change_nothing():
    keys = {"decoder": ["optimal", "one-step"], "stragglers": ["random", "iid"]}
    whole = tail(**keys, threshold=[0.1, 0.15])
    assert (whole.p_sem > 0).all()
    assert_same(tail(jobs=2, **keys, threshold=[0.1, 0.15]), whole)
    tail("results", **keys, delta=0.5, trials=2)
    assert_same(tail("results", **keys, threshold=[0.1, 0.15]), whole)


def test_a_dask_cluster_gives_the_same_table():
    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
        found = gc.sweep(TAIL, out=None, quiet=True, scheduler=cluster.scheduler_address)
    assert_same(found, tail())


def test_seeds_are_pooled_only_if_they_share_the_matrix(cli):
    for seed in 1, 2:
        tail(f"seed{seed}", code=["frc", "regular"], decoder="one-step", delta=0.5, seed=seed)
    cli("merge", "seed1", "seed2", "--out", "both.parquet")
    merged = gc.load("both.parquet")
    assert list(zip(merged.code.str[:3], merged.trials, strict=True)) == [
        ("frc", 8),
        ("reg", 4),
        ("reg", 4),
    ]


def test_a_random_code_gives_the_tail_of_the_seeds_matrix_and_says_so(cli):
    small = {"k": 12, "delta": 0.5, "seed": 5}
    said = cli("sweep", write_config(**TAIL | small | {"code": ["bgc", "frc"]})).stderr
    assert "For bgc, these are the tails of one matrix" in said
    drawn = own(gc.make_code("bgc", 12, 4, seed=5), delta=0.5).p_mean[0]
    assert 0 < drawn == gc.load("results/c.parquet").p_mean[0]


def test_a_plugin_code_has_a_tail():
    def pairs(k, n):
        return np.eye(k, n) + np.roll(np.eye(k, n), 1, axis=0)

    found = tail(code=pairs, k=25, s=2, delta=0.04, threshold=[0.001, 0.002])
    assert found.p_mean.tolist() == [1, 0]  # a path on 25 tasks leaves an error of 1/25


@pytest.mark.parametrize("decoder", ["optimal", "one-step"])
def test_under_the_attacks_bound_the_probability_is_exactly_0(decoder):
    matrix = gc.make_code("regular", 40, 6)
    bound = gc.attack(matrix, delta=0.3, decoder=decoder).upper_bound
    row = own(matrix, delta=0.3, decoder=decoder, threshold=bound / 40 * 1.0001).iloc[0]
    assert row.p_mean == row.p_sem == row.p_high == 0


def test_a_zero_without_a_proof_is_an_upper_limit(cli):
    config = write_config(
        **TAIL | {"code": "cyclic", "k": 40, "s": 10, "delta": 0.2, "threshold": 0}
    )
    assert "No run found a failing set in 1 row" in cli("sweep", config).stderr
    row = gc.load("results/c.parquet").iloc[0]
    assert row.p_mean == row.p_low == 0 < row.p_high < 0.01


def test_an_underflow_is_no_proof():
    found = tail(code="frc", k=1000, s=100, stragglers="iid", delta=[0, 1e-5], threshold=0)
    assert found.p_mean.tolist() == [0, 0] and found.p_high.tolist() == [0, 1e-100]


def test_an_ill_conditioned_matrix_is_marked():
    assert own(hilbert(16), delta=0.125, threshold=1e-13, trials=1).doubtful[0] == 1


def test_precision_is_relative():
    found = tail(delta=[0, 0.4], threshold=0.2, precision=0.04, trials=400)
    assert found.trials[0] == 32 and found.p_high[0] == 0
    row = found.iloc[1]
    assert row.p_mean < 0.001 and 32 < row.trials < 400
    assert 0.96 * row.p_mean < row.p_low < row.p_high < 1.04 * row.p_mean


def test_32_runs_are_the_default():
    config = {key: value for key, value in TAIL.items() if key != "trials"} | {"code": "frc"}
    assert gc.sweep(config, out=None, quiet=True).trials.tolist() == [32, 32]


@pytest.mark.parametrize("spread", [0.1, 0.5, 1, 1.5])
def test_intervals_cover_skewed_runs(spread):
    runs = np.random.default_rng(0).lognormal(-(spread**2) / 2, spread, (4000, 32))
    low, high = interval(1e-12 * runs)
    assert np.mean((low < 1e-12) & (high > 1e-12)) > 0.92


def test_few_or_dead_runs_give_wide_intervals():
    assert np.ravel(interval([1e-9])) == pytest.approx([1e-9 / 40, 1], rel=1e-9, abs=0)
    assert np.ravel(interval([0] * 32, 1e-9)) == pytest.approx([0, 1.153e-10], 1e-3, 0)
    low, high = interval([0] * 31 + [32e-9])
    assert 0 < low < 1e-10 and high > 5e-9
    low, high = interval([1] * 32)
    assert 0.99 < low < high == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"decoder": "algorithmic"}, "optimal and one-step decoding only"),
        ({"decoder": {"name": "mine", "function": lambda A: A.sum(0)}}, "decoder mine"),
        ({"stragglers": "adversarial"}, "gradcode attack"),
        ({"stragglers": "exponential"}, "a clock"),
        ({"k": 600}, "500 workers"),
        ({"k": 3000, "decoder": "one-step"}, "2,000 workers"),
        ({"k": 20_000, "code": "frc"}, "10,000 tasks"),
        ({"threshold": -0.1}, "no value of err/k"),
        ({"threshold": "nan"}, "finite"),
    ],
)
def test_what_has_no_tail_is_refused_with_the_reason(keys, message):
    with pytest.raises(InputError, match=message):
        tail(**keys)
