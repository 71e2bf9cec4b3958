"""An edited plugin starts its rows again, and an unchanged one goes on."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, assert_same, finish, start, sweep, write_config

import gradcode_cli as gc
from gradcode_cli.engine import format_1

HEAD = "import dataclasses, typing\nimport numpy as np\nimport gradcode_cli as gc\n"
USE = '@gc.register("code")\ndef mine(k, n, rng):\n    return rng.random((k, n)) < {}\n'
HIDDEN = {
    "an inner import": ("P = 0.2", "__import__('helper').P"),
    "a data file": ("0.2", "float(open('helper.py').read())"),
    "__call__": ("class C:\n    def __call__(self): return 0.2", "C()()"),
    "a property": ("class C:\n    @property\n    def p(self): return 0.2", "C().p"),
    "__post_init__": (
        "@dataclasses.dataclass\nclass C:\n    def __post_init__(self): self.p = 0.2",
        "C().p",
    ),
    "a NamedTuple": (
        "class C(typing.NamedTuple):\n    x: int\n    def p(self): return 0.2\nc = C(1)",
        "c.p()",
    ),
    "slots": ("@dataclasses.dataclass(slots=True)\nclass C:\n    p: float\nc = C(0.2)", "c.p"),
    "a rare branch": ("RARE = 0.2", "(RARE if rng.random() < 1e-4 else 0.3)"),
}


@pytest.fixture
def run(cli, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def sweep_with(source, *flags, **keys):
        Path("p.py").write_text(source)
        sys.modules.pop("helper", None)
        config = write_config(**{"code": "mine"} | keys)
        return cli("sweep", config, "--plugin", "p.py", "--jobs", 1, *flags).output

    return sweep_with


@pytest.mark.parametrize("place", HIDDEN)
def test_an_edit_is_noticed_wherever_it_hides(run, place):
    def with_chance(p, **keys):
        text, use = HIDDEN[place]
        Path("helper.py").write_text(text := text.replace("0.2", p))
        return run(f"{HEAD}{'' if 'helper' in use else text}\n{USE.format(use)}", **keys)

    with_chance("0.2")
    assert "from 10 trials" in with_chance("0.2", trials=60)
    assert "start again" in with_chance("0.21", trials=70)
    assert sorted(gc.load("results").trials) == [60, 60, 70, 70]


def test_an_edit_to_a_decoder_is_noticed(run):
    weights = 'np.full(A.shape[1], float(open("w").read()))'
    source = f'{HEAD}@gc.register("decoder")\ndef mine(A): return {weights}'
    Path("w").write_text("0.5")
    assert "start again" not in run(source, code="bgc", decoder="mine") + run(
        source, code="bgc", decoder="mine", delta=0.3
    )
    Path("w").write_text("0.6")
    assert "start again" in run(source, code="bgc", decoder="mine")


def test_comments_and_set_order_restart_nothing():
    def again(seed, comment):
        use = USE.format(f'(0.2 if "a" in {{"a", "b", "c", "d"}} else 0)  # {comment}')
        Path("p.py").write_text(HEAD + use)
        flags = write_config(code="mine"), "--plugin", "p.py", "--jobs", seed
        return finish(start("sweep", *flags, env=os.environ | {"PYTHONHASHSEED": str(seed)}))

    assert "start again" not in again(1, "one") + again(2, "two")


def test_a_plugins_own_cache_or_counter_restarts_nothing():
    calls, seen = 0, {}

    def counting(k):
        nonlocal calls
        calls += 1
        return seen.setdefault(k, np.eye(k))

    assert len(sweep(jobs=1, code=counting)) == len(sweep(jobs=1, code=counting, trials=60)) == 2


def test_sizes_and_seeds_of_one_plugin_merge(run, cli):
    for seed in (1, 2):
        run(HEAD + USE.format(0.2), "--out", seed, seed=seed, k=[20, 24])
    assert "kept apart" not in cli("merge", 1, 2, "--out", "m.parquet").stderr
    assert list(gc.load("m.parquet").trials) == [100] * 4


def test_the_per_trial_table_follows_the_labels_of_the_results(run):
    for p in (0.2, 0.3, 0.2):
        run(HEAD + USE.format(p), keep_trials=True)
        means = pd.read_parquet("results/c.trials").groupby(["code", "delta"]).error.mean()
        expected = gc.load("results").set_index(["code", "delta"]).error_mean
        assert means.to_dict() == pytest.approx(expected.to_dict())
    assert len(means) == 4


@pytest.mark.parametrize("replayed", [5000, 30])
def test_a_plugin_in_format_1_continues_unless_it_was_edited(cli, monkeypatch, replayed):
    monkeypatch.setattr(format_1, "REPLAYED", replayed)
    for name in ("same", "edited"):
        shutil.copytree(DATA / "format-1-plugin", name)
    plugin = Path("edited/plugin.py")
    plugin.write_text(plugin.read_text().replace("1.0", "0.6"))

    def more(name, out):
        flags = "--plugin", f"{name}/plugin.py", "--set", "trials=60", "--jobs", 1
        return cli("sweep", f"{name}/own.yaml", "--out", out, *flags).output

    output = more("same", "same")
    assert "from 20 trials" in output and ("slight edit" in output) == (replayed < 40)
    more("same", "direct")
    columns = list(pd.read_parquet(DATA / "format-1-plugin" / "own.parquet"))
    pd.testing.assert_frame_equal(gc.load("same")[columns], gc.load("direct")[columns])
    assert set(gc.load("same/own.trials").version) == set(gc.load("same").version)
    assert "start again" in more("edited", "edited")


def test_files_in_format_1_continue_unless_their_errors_were_wrong(cli):
    shutil.copytree(DATA / "format-1-files", "old")
    cli("sweep", "old/files.yaml", "--out", "old", "--set", "trials=60")
    cli("sweep", "old/files.yaml", "--out", "new", "--set", "trials=60")
    table, stored = gc.load("old"), gc.load(DATA / "format-1-files")
    apart = table[table.code.str.contains("@")]
    assert {(row.code[10:-7], row.decoder) for row in apart.itertuples()} == {
        ("thirds.csv, workers=columns)", "one-step"),
        ("vandermonde.csv, workers=columns)", "one-step"),
        ("vandermonde.csv, workers=columns)", "optimal"),
    }
    assert set(apart.error_mean) <= set(stored.error_mean)
    assert list(table.drop(apart.index).error_mean) == pytest.approx(
        list(gc.load("new").error_mean)
    )


def test_a_delta_of_format_1_continues_as_its_decimal():
    sweep(delta="0.30000000000000004")
    assert_same(sweep(delta=3 * 0.1, trials=60), sweep("direct", delta=0.3, trials=60))


def test_a_load_that_is_not_s_gets_a_notice(capsys):
    def heavy(k, n, s, rng, times=3.0):
        return rng.random((k, n)) < times * s / k

    sweep(None, 1, code={"name": heavy, "times": 1})
    assert not capsys.readouterr().err
    table = sweep(None, 1, code=[heavy, "bgc"])
    assert "heavy at k = 20, s = 4 has a mean load of 11.9" in capsys.readouterr().err
    assert list(table.load) == pytest.approx([4, 4, 12, 12], abs=4 * np.sqrt(5 / 1000))
