"""Configs, tables and real processes for the tests."""

import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import yaml

import gradcode_cli as gc

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
GRADCODE = [sys.executable, "-m", "gradcode_cli"]
SMALL = {"code": "bgc", "k": 20, "s": 4, "delta": [0.1, 0.5], "decoder": "optimal", "trials": 50}


def write_config(name="c", **keys):
    path = Path(f"{name}.yaml")
    path.write_text(yaml.safe_dump(SMALL | keys), encoding="utf-8")
    return path


def sweep(out="results", jobs=None, **keys):
    return gc.sweep(SMALL | keys, out=out, jobs=jobs, quiet=True)


def assert_same(left, right):
    pd.testing.assert_frame_equal(
        left.reset_index(drop=True), right.reset_index(drop=True), check_exact=True
    )


def start(*args, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([*GRADCODE, *map(str, args)], **pipes | options)


def finish(process, status=0):
    """Wait for a process, check how it ended, and return its standard error."""
    try:
        _, errors = process.communicate(timeout=180)
    finally:
        process.kill()
    assert "Traceback" not in errors, errors
    assert process.returncode == status, errors
    return errors


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def stored_trials(path):
    if not Path(path).exists():
        return 0
    with Path(path).open("rb") as file:  # by path it is opened twice, perhaps across a save
        return int(pd.read_parquet(file).trials.sum())
