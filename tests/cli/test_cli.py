import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, finish, start, sweep, write_config

import gradcode_cli as gc
from gradcode_cli.cli import gradcode


def test_version_list_and_help(cli):
    assert cli("--version").stdout == f"gradcode {gc.__version__}\n"
    listing = cli("list").stdout
    assert all(word in listing for word in ("ramanujan", "algorithmic", "iid", "rho:", "effort:"))
    for command in gradcode.commands:
        assert command in cli("--help").stdout and "Usage" in cli(command, "--help").stdout


def test_help_loads_no_heavy_library():
    code = "import sys, gradcode_cli.cli; print({'numpy', 'yaml', 'joblib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_show_prints_every_digit_as_csv(cli):
    table = sweep(decoder=["optimal", "algorithmic(steps=2)"])
    exactly = dict.fromkeys(table.filter(like="error_"), float)
    shown = pd.read_csv(io.StringIO(cli("show", "results", "--csv").stdout), converters=exactly)
    pd.testing.assert_frame_equal(shown, table[shown.columns], check_exact=True, check_dtype=False)
    assert f"{table.error_mean[0]:.6g}" in cli("show", "results").stdout


@pytest.mark.parametrize("label", ["=1+1", "+x", "-x", "@x", "\t=x"])
def test_csv_text_cannot_become_a_formula(cli, label):
    sweep().assign(code=label).to_parquet("edited.parquet")
    shown = pd.read_csv(io.StringIO(cli("show", "edited.parquet", "--csv").stdout))
    assert shown.code[0].startswith("'")


def test_piping_into_head():
    sweep(decoder="algorithmic(steps=2000)", trials=2)
    process = start("show", "results")
    assert "code" in process.stdout.readline()
    process.stdout.close()
    assert process.stderr.read() == "" and process.wait() == 0


def test_an_unwritable_or_empty_folder_is_explained(cli):
    Path("taken").write_text("mine")
    assert "--out" in cli("sweep", write_config(), "--out", "taken/inside", status=2).stderr
    sweep()
    assert "--out" in cli("plot", "results", "--out", "taken", status=2).stderr
    Path("empty").mkdir()
    assert "gradcode sweep" in cli("show", "empty", status=2).stderr
    assert "cannot read" in cli("plot", "nowhere", status=2).stderr


def test_an_install_with_nowhere_to_cache_still_runs():
    # Files stand where the cache folders would go, which stops root too.
    shutil.copytree(
        ROOT / "gradcode_cli", "gradcode_cli", ignore=shutil.ignore_patterns("__pycache__")
    )
    Path("gradcode_cli/__pycache__").touch()
    blocked = str(Path("gradcode_cli/__pycache__").resolve())
    env = os.environ | {"XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": blocked}
    notices = finish(start("sweep", write_config(code="frc", decoder="one-step"), env=env))
    assert "Compiling" in notices and "NUMBA_CACHE_DIR" in notices


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("size", [(24, 100), (0, 0)])
def test_a_terminal_gets_a_progress_bar(size):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, size)
    process = start("sweep", write_config(), stderr=theirs)
    assert process.wait(180) == 0
    os.set_blocking(ours, False)
    assert b"ETA" in os.read(ours, 10_000)
