"""Files as people keep them, each with its right result."""

import json

import pytest
import yaml
from support import DATA

import gradcode_cli as gc

SAMPLES = DATA / "tables"


def swept(folder, capsys, **keys):
    config = yaml.safe_load((SAMPLES / folder / "sweep.yaml").read_text())
    return gc.sweep(config | keys, out=None, jobs=1).iloc[-1], capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "clock", "notice"),
    [
        ("good.csv", 6, ""),
        ("long.csv", 6, "`time: seconds`"),
        ("timestamp.csv", 6, "'timestamp'"),
        ("numeric_heads.csv", 6, "`header: false`"),
        ("timedelta.parquet", 6, "as seconds"),
        ("empty_round.csv", 5, "row 3"),
        ("first_round_timeout.csv", 6, "3 answers"),
        ("nan.csv", 4.9, "1 answer"),
        ("last_empty.csv", 5.7, "1 answer"),
        ("minus_one.dat", 2.4, "3 answers"),
    ],
)
def test_traces(name, clock, notice, capsys):
    path = SAMPLES / "traces" / name
    last, notices = swept("traces", capsys, stragglers={"name": "trace", "path": str(path)})
    assert last.time_mean == pytest.approx(clock)
    assert notice in notices and (f"{path}: " in notices) == bool(notice)


@pytest.mark.parametrize(
    ("name", "keys", "optimum", "notice"),
    [
        ("good.csv", {}, 0.075523, ""),
        ("text_column.csv", {}, 0.025130, "encoded, as 2 features: 'kind'"),
        ("gaps.csv", {}, 0.064129, "mean: 2 gaps"),
        ("year_heads.csv", {}, 0.075523, "`header: false`"),
        ("hash_ids.csv", {}, 0.075523, "'id'"),
        ("id_no_header.csv", {}, 0.008817, "`drop`"),
        ("id_no_header.csv", {"drop": [1]}, 0.075523, ""),
        ("id_no_header.csv", {"drop": "[1]"}, 0.075523, ""),
        ("units_row.csv", {}, 0.075523, "row 2"),
        ("title_time.csv", {}, 0.075523, ""),
        ("single_quotes.txt", {"target": "y"}, 0.075523, ""),
        ("quotes_in_comments.svm", {}, 1 / 7, ""),
    ],
)
def test_data(name, keys, optimum, notice, capsys):
    data = {"name": "file", "path": str(SAMPLES / "data" / name), **keys}
    last, notices = swept("data", capsys, data=data)
    assert last.loss_mean - last.excess_mean == pytest.approx(optimum, abs=1e-6)
    assert notice in notices


@pytest.mark.parametrize(
    ("name", "flags", "error", "notice"),
    [
        ("small_weights.csv", [], 0.677091, "`layout"),
        ("zero_based.alist", [], 1 / 3, ""),
        ("title_with_number.txt", ["--layout=lists"], 1 / 3, ""),
        ("unsigned.mtx", [], 1, ""),
    ],
)
def test_matrices(name, flags, error, notice, cli):
    flags = [*flags, "--delta=0.34", "--decoder=optimal", "--workers=columns", "--json"]
    done = cli("attack", "--matrix", SAMPLES / "matrices" / name, *flags)
    assert json.loads(done.stdout)["error"] == pytest.approx(error, abs=1e-6)
    assert notice in done.stderr
