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
