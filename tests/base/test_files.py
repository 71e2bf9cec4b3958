import errno
from pathlib import Path
from types import SimpleNamespace

import pytest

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
