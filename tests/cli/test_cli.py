import os
import shutil
import subprocess
import sys
from pathlib import Path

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


def test_init_writes_a_bundled_config_and_never_overwrites(cli):
    assert "gradcode sweep starter.yaml" in cli("init").stdout
    cli("init", "paper")
    assert Path("paper.yaml").read_bytes() == (ROOT / "configs" / "paper.yaml").read_bytes()
    Path("starter.yaml").write_text("mine")
    assert "already exists" in cli("init", status=2).stderr
    assert Path("starter.yaml").read_text() == "mine"
    assert "Did you mean 'paper'" in cli("init", "papr", status=2).stderr
    assert "gradcode init" in cli("sweep", "--help").stdout


@pytest.mark.skipif(sys.platform != "linux", reason="other systems name files in Unicode")
def test_a_name_that_the_file_system_cannot_spell_is_explained():
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    Path("c.yaml").write_text(write_config().read_text() + "name: résumé\n", "utf-8")
    assert "PYTHONUTF8=1" in finish(start("sweep", "c.yaml", env=os.environ | plain), 2)
