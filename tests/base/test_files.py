import errno
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import write_config

from gradcode_cli.base import files
from gradcode_cli.base.errors import GradcodeError


def replace_while_held(monkeypatch, platform, refusals):
    """Replace a file whose reader lets go after some tries, and return how many were made."""
    replace, tries = Path.replace, []

    def held(draft, target):
        tries.append(target)
        if len(tries) <= refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    Path("table").write_bytes(b"old")
    monkeypatch.setattr(files, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(Path, "replace", held)
    with files.replacing(Path("table")) as file:
        file.write(b"new")
    return len(tries)


def test_windows_waits_for_a_reader_to_let_go(monkeypatch):
    assert replace_while_held(monkeypatch, "win32", 3) == 4
    assert Path("table").read_bytes() == b"new"


@pytest.mark.parametrize(
    ("platform", "refusals", "why"), [("win32", 10**9, "another program"), ("linux", 1, "denied")]
)
def test_a_file_that_cannot_be_replaced_stays_whole(monkeypatch, platform, refusals, why):
    monkeypatch.setattr(files, "HELD_SECONDS", 0.05)
    with pytest.raises(GradcodeError, match=why):
        replace_while_held(monkeypatch, platform, refusals)
    assert [(path.name, path.read_bytes()) for path in Path().iterdir()] == [("table", b"old")]


def test_a_draft_left_by_a_crash_is_not_written_through():
    Path("theirs").write_bytes(b"theirs")
    Path(".table.tmp").hardlink_to("theirs")
    with files.replacing(Path("table")) as file:
        file.write(b"new")
    assert (Path("table").read_bytes(), Path("theirs").read_bytes()) == (b"new", b"theirs")


@pytest.mark.skipif(os.name != "posix", reason="needs modes and owners")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_every_replaced_file_keeps_its_permissions(cli, mode):
    def write(trials):
        cli("sweep", write_config(trials=trials))
        cli("merge", "results/c.parquet", "--out", "m.parquet")
        cli("plot", "results")

    def access(path):
        return path.stat().st_mode & 0o777, path.stat().st_uid, path.stat().st_gid

    write(10)
    paths = [Path("results/c.parquet"), Path("m.parquet"), *Path("results/figures").iterdir()]
    assert {access(path) for path in paths} == {access(Path("c.yaml"))}
    owners = (1234, 5678) if os.getuid() == 0 else access(paths[0])[1:]
    for path in paths:
        path.chmod(mode)
        os.chown(path, *owners)
        os.utime(path, (0, 0))
    write(20)
    assert all(access(path) == (mode, *owners) and path.stat().st_mtime > 0 for path in paths)
    with files.replacing(paths[0]) as draft:
        assert os.fstat(draft.fileno()).st_mode & 0o777 == mode
