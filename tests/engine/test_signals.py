"""Real processes, stopped and killed."""

import os
import signal
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from support import ROOT, assert_same, finish, start, stored_trials, sweep, wait_for, write_config

import gradcode_cli as gc

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")

RESULTS = "results/c.parquet"
ENDLESS = ("--set", "trials=1e9")
KEYS = {"code": ["bgc", "regular"], "k": 100, "s": 5, "keep_trials": True}


def kept(folder):
    return pd.read_parquet(folder).sort_values(["code", "delta", "trial"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, 9], ids=["INT", "TERM", "KILL"])
def test_a_sweep_stopped_at_several_moments_continues_to_the_same_table(number):
    config = write_config(**KEYS)
    for delay in (0, 0.13, 0.4):
        before = stored_trials(RESULTS)
        process = start("sweep", config, *ENDLESS)
        wait_for(lambda before=before: stored_trials(RESULTS) > before)
        time.sleep(delay)
        process.send_signal(number)
        message = finish(process, -9 if number == 9 else 130)
        assert number == 9 or "to continue" in message
    trials = int(gc.load("results").trials.max()) + 100
    finish(start("sweep", config, "--set", f"trials={trials}"))
    assert_same(gc.load("results"), sweep("alone", trials=trials, **KEYS))
    assert_same(kept("results/c.trials"), kept("alone/sweep.trials"))


def test_a_running_sweep_is_locked_and_can_be_read(cli):
    process = start("sweep", write_config(), *ENDLESS, "--jobs", 1)
    try:
        wait_for(lambda: stored_trials(RESULTS))
        assert "locked" in cli("sweep", "c.yaml", "--fresh", status=1).stderr
        assert "bgc" in cli("show", "results").stdout
        assert Path(cli("plot", "results").stdout.strip()).exists()
    finally:
        process.kill()
    finish(process, -9)
    assert "already complete" in cli("sweep", "c.yaml").stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, 9], ids=["INT", "TERM", "KILL"])
def test_no_worker_process_outlives_the_run(number):
    plugin = "--plugin", ROOT / "docs" / "examples" / "my_codes.py"
    config = write_config(code="window")
    process = start("sweep", config, *ENDLESS, *plugin, "--jobs", 2, start_new_session=True)
    wait_for(lambda: stored_trials(RESULTS))
    workers = psutil.Process(process.pid).children(recursive=True)
    assert len(workers) >= 2
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    finish(process, -9 if number == 9 else 130)

    def gone(worker):
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(lambda: all(map(gone, workers)))


@pytest.mark.parametrize("keep", [False, True])
def test_a_real_failed_write_keeps_the_last_save(keep):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    finish(start("sweep", write_config(keep_trials=keep)))
    before = Path(RESULTS).read_bytes()
    more = "sweep", "c.yaml", "--set", "trials=3000"
    assert "cannot write" in finish(start(*more, preexec_fn=limit), 1)
    assert Path(RESULTS).read_bytes() == before
    finish(start(*more))
    assert_same(gc.load("results"), sweep("alone", trials=3000, keep_trials=keep))
