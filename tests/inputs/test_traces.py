from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gradcode_cli as gc
from gradcode_cli.inputs.traces import read_trace

RNG = np.random.default_rng(0)
DELAYS = np.where(RNG.random((6, 4)) < 0.1, np.inf, RNG.exponential(size=(6, 4)))
TRACE = pd.DataFrame(DELAYS)


def load(content, **keys):
    Path("t.csv").write_text(content, encoding="utf-8")
    notices = []
    return read_trace(Path("t.csv"), notices.append, **keys), " ".join(notices)


SAVERS = {
    "bare.csv": lambda name: np.savetxt(name, DELAYS, delimiter=","),
    "pandas.csv": TRACE.to_csv,
    "header.csv": lambda name: TRACE.to_csv(name, index=False),
    "index.csv": lambda name: TRACE.to_csv(name, header=False),
    "rounds.csv": lambda name: TRACE.add_prefix("w").to_csv(name, index_label="round"),
    "dates.csv": lambda name: TRACE.set_axis(pd.date_range("2024", periods=6, freq="h")).to_csv(
        name, header=False
    ),
    "european.csv": lambda name: TRACE.add_prefix("w").to_csv(name, sep=";", decimal=","),
    "t.parquet": TRACE.add_prefix("w").to_parquet,
    "t.npy": lambda name: np.save(name, DELAYS),
}


@pytest.mark.parametrize("name", SAVERS)
def test_every_way_of_saving_gives_the_same_trace(name):
    SAVERS[name](name)
    assert np.isinf(DELAYS).any() and np.array_equal(read_trace(Path(name), print), DELAYS)


@pytest.mark.parametrize(
    "delays", [[[1, 2, 3, 4], [4, 3, 2, 2]], [[0, 1, 2, 3]], [[1, 5], [2, 1], [3, 4]], [[0.5], [2]]]
)
def test_a_small_trace_of_whole_numbers_keeps_every_cell(delays):
    np.savetxt("t.csv", delays, fmt="%g", delimiter=",")
    assert read_trace(Path("t.csv"), print).tolist() == delays


@pytest.mark.parametrize(
    ("cell", "words"), [("-2", "negative"), ("-inf", "negative"), ("x", "text")]
)
def test_a_fault_is_located(cell, words):
    with pytest.raises(gc.InputError, match=f"row 3, column 2 .* is {words}"):
        load(f"a,b,c\n1,4,2\n3,{cell},1\n")


@pytest.mark.parametrize("cell", ["", "nan", "NaN", "NA", "timeout", "TIMED OUT", "-1", "−1.0"])
def test_an_answer_that_never_came(cell):
    delays, notices = load(f"a,b,c\n1,4,2\n3,{cell},1\n")
    assert delays.tolist() == [[1, 4, 2], [3, np.inf, 1]] and "1 answer of 6" in notices


def test_workers_out_of_order_get_a_notice():
    delays, notices = load("w1,w10,w2\n1.5,4,2\n")
    assert delays.tolist() == [[1.5, 4, 2]] and "by position" in notices


TIMES = np.round(RNG.exponential(size=(5, 12)), 3)
ROUNDS, WORKERS = np.indices(TIMES.shape).reshape(2, -1)
LOG = pd.DataFrame({"round": ROUNDS, "worker": WORKERS, "time": TIMES.ravel()})
SPANS = pd.to_timedelta((LOG.time * 1000).round(), unit="ms")
LOGS = {
    "plain": LOG,
    "from one": LOG.assign(round=ROUNDS * 100 + 1, worker=WORKERS + 1),
    "hosts": pd.DataFrame(
        {
            "timestamp": pd.date_range("2024", periods=len(LOG), freq="s"),
            "Iteration": ROUNDS,
            "hostname": [f"node{worker}" for worker in WORKERS],
            "duration (s)": LOG.time,
            "status": "ok, done",
        }
    ),
    "unix time": LOG.assign(time=1.7e9 + ROUNDS, latency=LOG.time, epoch=0),
    "addresses": LOG.assign(worker=[f"10.0.0.{worker}" for worker in WORKERS]),
    "durations": LOG.assign(time=SPANS),
    "units": LOG.assign(time=[f"{round(time * 1000)}ms" for time in LOG.time]),
}


@pytest.mark.parametrize("name", LOGS)
def test_a_long_log_in_any_order(name):
    log = LOGS[name].sample(frac=1, random_state=0)
    log.to_parquet("t.parquet")
    assert np.array_equal(read_trace(Path("t.parquet"), print), TIMES)
    for content in (log.to_csv(), log.iloc[:, ::-1].to_csv(index=False, sep="\t")):
        delays, notices = load(content)
        assert np.array_equal(delays, TIMES) and "a row per round and worker" in notices


def test_an_absent_pair_never_answered_and_a_repeated_one_is_named():
    delays, notices = load(LOG.drop([3, 14]).to_csv(index=False))
    assert np.argwhere(delays != TIMES).tolist() == [[0, 3], [1, 2]] and "2 answers" in notices
    assert delays[0, 3] == delays[1, 2] == np.inf
    with pytest.raises(gc.InputError, match="rows 16 and 62 both give round 1, worker 2"):
        load(pd.concat([LOG, LOG[14:15]]).to_csv(index=False))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (LOG.to_csv(index=False, header=False), {"round": "1", "worker": "2", "time": "3"}),
        (LOG.to_csv(index=False, header=[*"rwd"]), {"round": "r", "worker": "w", "time": "d"}),
        (LOG.assign(delay=1.5).to_csv(index=False), {"time": "time"}),
        (LOGS["hosts"].assign(rank=0).to_csv(index=False), {"worker": "hostname"}),
    ],
)
def test_a_log_that_is_not_plain_asks_for_the_keys_that_settle_it(content, keys):
    with pytest.raises(gc.InputError, match=".*".join(f"`{key}`" for key in keys)):
        load(content)
    assert np.array_equal(load(content, **keys)[0], TIMES)


def test_a_log_of_pairs_that_never_recur_is_refused_before_it_is_spread_out():
    content = "round,worker,time\n" + "".join(f"{i // 2},{i},0.5\n" for i in range(2000))
    with pytest.raises(gc.InputError, match="1,000 rounds × 2,000 workers"):
        load(content)


@pytest.mark.parametrize("units", ["-,-,-", "---,---,---", ",s,s"])
def test_units_or_a_rule_under_the_header_are_no_round(units):
    delays, notices = load(f"step,w1,w2\n{units}\n10,0.5,0.7\n20,0.6,0.2\n")
    assert delays.tolist() == [[0.5, 0.7], [0.6, 0.2]] and "row 2" in notices


def test_times_on_one_clock_get_a_notice():
    assert "subtract" in load(LOG.assign(time=LOG.time + 100 * ROUNDS).to_csv())[1]


@pytest.mark.parametrize("heads", [["w0", "w1", "w2"], ["zeus", "hera", "ares"], [101, 102, 103]])
@pytest.mark.parametrize("head", ["ts", "elapsed", "global_step", "round", "max", "All", "info"])
@pytest.mark.parametrize("at", [0, 3])
def test_what_stands_beside_the_workers_is_left_out(heads, head, at):
    frame = pd.DataFrame(TIMES[:, :3], columns=heads)
    beside = {"max": frame.max(axis=1), "info": ["", "restart", "", "", "slow disk"]}
    frame.insert(at, head, beside.get(head, 2.5 * np.arange(5)))
    delays, notices = load(frame.to_csv(index=False))
    assert np.array_equal(delays, TIMES[:, :3]) and repr(head) in notices


@pytest.mark.parametrize("heads", ["master,worker,node", "r,s,t", "tom,max,ann", "time,time,time"])
def test_a_worker_may_have_a_name_that_means_something_else(heads):
    delays = [[5, 7, 9], [8, 7, 4], [6, 3, 4], [5, 9, 2]]
    assert load(f"{heads}\n5,7,9\n8,7,4\n6,3,4\n5,9,2\n")[0].tolist() == delays


def test_an_unknown_column_is_named_and_can_be_dropped():
    content = "w1,w2,load\n0.5,0.7,3\n0.6,0.2,1\n"
    assert "'load'; see `drop`" in load(content)[1]
    assert load(content, drop=["load"])[0].tolist() == [[0.5, 0.7], [0.6, 0.2]]


def test_rows_that_sum_up_are_left_out():
    delays, notices = load("round,w1,w2\n0,1,4\n1,3,2\nmean,2,3\nmax,3,4\n")
    assert delays.tolist() == [[1, 4], [3, 2]] and "'mean'" in notices and "'max'" in notices


def test_header_settles_a_first_row_of_numbers():
    content = "101,102,103\n0.5,0.7,0.4\n0.6,0.2,0.3\n"
    assert [len(load(content, header=header)[0]) for header in (True, None, False)] == [2, 2, 3]
