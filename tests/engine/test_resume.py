"""Continuing, extending, and leaving stored work alone."""

import errno
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from support import DATA, assert_same, sweep, write_config

import gradcode_cli as gc
from gradcode_cli.maths.codes import CODES
from gradcode_cli.results.trial_log import TrialLog

RESULTS = Path("results/c.parquet")


def kept(folder):
    return pd.read_parquet(folder).sort_values(["code", "decoder", "delta", "trial"])


def test_1000_trials_extended_to_5000_equal_a_direct_5000(cli):
    keys = {"code": ["bgc", "regular"], "decoder": ["one-step", "optimal"]}
    cli("sweep", write_config(trials=1000, **keys))
    assert "from 8,000 trials" in cli("sweep", write_config(trials=5000, **keys)).stdout
    assert_same(gc.load("results"), sweep("direct", trials=5000, **keys))


def test_new_points_are_added_and_a_finished_sweep_says_so(cli):
    cli("sweep", write_config())
    assert "from 50 trials" in cli("sweep", write_config(code=["bgc", "frc"])).stdout
    before = RESULTS.read_bytes()
    assert "already complete" in cli("sweep", "c.yaml").stdout
    assert "already complete" in cli("sweep", "c.yaml", "--set", "trials=5").stdout
    assert RESULTS.read_bytes() == before


def test_more_steps_extend_the_algorithmic_rows():
    sweep("a", decoder="algorithmic(steps=2)")
    more = {"decoder": "algorithmic(steps=5)", "trials": 80}
    assert_same(sweep("a", **more), sweep("b", **more))


def test_unlisted_rows_are_kept_until_fresh(cli):
    cli("sweep", write_config())
    assert "Kept 2 stored rows" in cli("sweep", write_config(code="frc")).stderr
    assert set(gc.load("results").code) == {"bgc", "frc"}
    cli("sweep", "c.yaml", "--fresh")
    assert set(gc.load("results").code) == {"frc"}


def test_another_sampler_version_is_never_mixed_in(cli):
    cli("sweep", write_config())
    CODES.entries["bgc"] = replace(CODES.entries["bgc"], version=lambda: "2")
    assert "start again" in cli("sweep", write_config(trials=70)).stderr
    table = gc.load("results")
    assert table.groupby(table.code.str[:4]).trials.max().to_dict() == {"bgc": 70, "bgc@": 50}


def newer(path):
    table = pq.read_table(path)
    pq.write_table(table.replace_schema_metadata({"gradcode": json.dumps({"format": 99})}), path)


def flipped(path):
    content = bytearray(path.read_bytes())
    content[pq.read_metadata(path).row_group(0).column(12).dictionary_page_offset - 40] ^= 255
    content[pq.read_metadata(path).row_group(0).column(11).data_page_offset - 3] ^= 255
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-50]), "corrupt"),
        (lambda path: path.write_bytes(b""), "corrupt"),
        (flipped, "corrupt"),
        (lambda path: pd.DataFrame({"a": [1]}).to_parquet(path), "not a gradcode"),
        (newer, "newer format"),
    ],
)
def test_a_bad_file_is_named_and_left_untouched(cli, spoil, words):
    cli("sweep", write_config())
    spoil(RESULTS)
    before = RESULTS.read_bytes()
    for args in (
        ["sweep", "c.yaml"],
        ["show", RESULTS],
        ["plot", RESULTS],
        ["merge", RESULTS, "--out", "m.parquet"],
    ):
        message = cli(*args, status=2).stderr
        assert str(RESULTS) in message and words in message
    assert RESULTS.read_bytes() == before
    cli("sweep", "c.yaml", "--fresh")
    assert Path("results/c.parquet.bak").read_bytes() == before


@pytest.mark.parametrize("keep", [False, True])
def test_a_full_disk_leaves_the_last_save_whole(cli, monkeypatch, keep):
    def full(table, file, **options):
        file.write(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    cli("sweep", write_config(keep_trials=keep))
    before = RESULTS.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(pq, "write_table", full)
        assert (
            "No space" in cli("sweep", write_config(keep_trials=keep, trials=90), status=1).stderr
        )
    assert RESULTS.read_bytes() == before
    cli("sweep", "c.yaml")
    assert_same(gc.load("results"), sweep("direct", keep_trials=keep, trials=90))
    assert not keep or len(kept("results/c.trials")) == 180


def test_a_crash_between_the_two_commits_loses_no_kept_trial(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(TrialLog, "publish", lambda log: log._file.close())
        patch.setattr(TrialLog, "abandon", lambda log: None)
        sweep("a", keep_trials=True)
    assert not list(Path("a/sweep.trials").glob("part*"))
    assert_same(sweep("a", keep_trials=True, trials=70), sweep("b", keep_trials=True, trials=70))
    assert_same(kept("a/sweep.trials"), kept("b/sweep.trials"))


@pytest.mark.parametrize("history", ["not kept", "deleted", "deleted with a stray part"])
def test_keep_trials_fills_in_earlier_trials(history):
    sweep("a", keep_trials=history != "not kept")
    if history != "not kept":
        shutil.rmtree("a/sweep.trials")
    if "stray" in history:
        Path("a/sweep.trials").mkdir()
        Path("a/sweep.trials/.part-0000001.parquet").write_bytes(b"PAR1")
    assert_same(sweep("a", keep_trials=True, trials=70), sweep("b", keep_trials=True, trials=70))
    assert_same(kept("a/sweep.trials"), kept("b/sweep.trials"))
    assert len(gc.load("a")) == 2


@pytest.mark.parametrize("name", ["error", "tail", "training"])
@pytest.mark.parametrize("number", [2, 3])
def test_a_format_opens_whole_and_continues_with_the_same_trials(cli, number, name):
    shutil.copytree(DATA / f"format-{number}", "old")
    stored, opened = pd.read_parquet(f"old/{name}.parquet"), gc.load(f"old/{name}.parquet")
    assert_same(opened.iloc[:, : stored.shape[1]], stored)
    if number == 2:
        assert (opened.wait == "first").all()
        assert opened.filter(like="survivors_mean").isna().all(axis=None)
    assert len(gc.load(f"old/{name}.trials")) == gc.load(f"old/{name}.parquet").trials.sum()
    assert "already complete" in cli("sweep", f"old/{name}.yaml", "--out", "old").stdout
    for out in ("old", "new"):
        cli("sweep", f"old/{name}.yaml", "--out", out, "--set", "trials=6")
    continued, direct = gc.load(f"old/{name}.parquet"), gc.load("new")
    assert list(continued) == list(direct) == list(opened)
    pd.testing.assert_frame_equal(continued[stored.columns], direct[stored.columns], atol=1e-10)
    kept, again = (pd.read_parquet(f"{out}/{name}.trials") for out in ("old", "new"))
    assert list(kept) == list(again) and sorted(kept.wait) == sorted(again.wait)
    if (number, name) == (2, "error"):  # the new columns come from the new trials alone
        assert (continued.survivors_mean == continued.r).all()


def test_pooled_rows_of_either_format_merge_with_new_seeds(cli):
    for old in (DATA / "format-1" / "pooled.parquet", DATA / "format-2" / "pooled.parquet"):
        before = gc.load(old)
        config = json.loads(pq.read_schema(old).metadata[b"gradcode"])["merged"][0]
        more = gc.sweep(config | {"sweeps": [config["sweeps"][0] | {"seed": 99}]}, old.parent.name)
        cli("merge", old, old.parent.name, "--out", f"{old.parent.name}.parquet")
        pooled = gc.load(f"{old.parent.name}.parquet")
        assert list(pooled.trials) == list(before.trials + more.trials)
        total = before.error_mean * before.trials + more.error_mean * more.trials
        assert list(pooled.error_mean) == pytest.approx(list(total / pooled.trials))


def test_format_1_opens_whole_and_continues_with_the_same_trials(cli):
    shutil.copytree(DATA / "format-1", "old")
    stored = pd.read_parquet("old/sample.parquet")
    assert len(stored) == 168
    opened = gc.load("old/sample.parquet")
    assert_same(opened.iloc[:, : stored.shape[1]], stored)
    assert opened.doubtful.isna().all()
    assert gc.load("old/pooled.parquet").trials.tolist() == [100, 100]
    assert len(pd.read_parquet("old/sample.trials")) == 40
    assert "already complete" in cli("sweep", "old/sample.yaml", "--out", "old").stdout
    cli("merge", "old", "--out", "all.parquet")
    for out in ("old", "new"):
        cli("sweep", "old/sample.yaml", "--out", out, "--set", "trials=30")
    continued, direct = gc.load("old/sample.parquet"), gc.load("new")
    pd.testing.assert_frame_equal(continued[stored.columns], direct[stored.columns], atol=1e-10)
    assert continued.doubtful.isna().all() and not direct.doubtful.any()


def test_a_traces_repeats_in_format_2_are_counted_and_saved_with_no_new_trial(cli):
    shutil.copytree(DATA / "format-2-trace", ".", dirs_exist_ok=True)
    before = gc.load("trace.parquet")
    assert "nothing to do" in cli("sweep", "trace.yaml", "--out", ".").stdout
    after, direct = gc.load("trace.parquet"), gc.sweep("trace.yaml", None)
    assert (after.trials.item(), after.repeated_sum.item()) == (40, 35)
    assert after.error_mean.item() == before.error_mean.item()
    assert after.error_sem.item() == direct.error_sem.item() > 2 * before.error_sem.item()
    saved = Path("trace.parquet").stat()
    cli("sweep", "trace.yaml", "--out", ".")
    assert Path("trace.parquet").stat().st_mtime_ns == saved.st_mtime_ns
