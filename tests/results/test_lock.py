"""Locks in folders that are shared, or on file systems without `flock`."""

import errno
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import Mock

import pytest
from support import write_config

from gradcode_cli.base.errors import GradcodeError
from gradcode_cli.results.lock import locked

fcntl = pytest.importorskip("fcntl")

TABLE, LOCK = Path("results/c.parquet"), Path("results/.c.parquet.lock")
MARKER = LOCK.with_suffix(".held")

DIES_HOLDING = """
import errno, fcntl, os, pathlib
from gradcode_cli.results.lock import locked
def flock(*_):
    raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = flock
with locked(pathlib.Path("results/c.parquet")):
    os._exit(0)
"""


def fail_flock(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


def forbid_opening(monkeypatch, modes):
    """Stand in for the permissions of another user's file, which do not bind root."""
    real = os.open

    def guarded(path, flags, *args, **options):
        if Path(path).name == LOCK.name and not flags & os.O_EXCL and flags & os.O_ACCMODE in modes:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, flags, *args, **options)

    monkeypatch.setattr(os, "open", guarded)


def assert_excludes():
    for _ in range(2):
        with locked(TABLE), pytest.raises(GradcodeError, match="is locked"), locked(TABLE):
            pass


@pytest.mark.parametrize("number", [None, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_sweep_runs_and_excludes_others_with_or_without_flock(cli, monkeypatch, number):
    if number:
        fail_flock(monkeypatch, number)
    cli("sweep", write_config())
    assert_excludes()
    assert list(TABLE.parent.iterdir()) == [TABLE]


@pytest.mark.parametrize("elsewhere", [False, True])
def test_without_flock_a_dead_holder_is_cleared_or_its_file_is_named(cli, monkeypatch, elsewhere):
    subprocess.run([sys.executable, "-c", DIES_HOLDING], check=True)
    fail_flock(monkeypatch, errno.ENOLCK)
    if elsewhere:
        MARKER.write_text(MARKER.read_text().replace(socket.gethostname(), "another-node"))
        assert f"delete {MARKER.resolve()}" in cli("sweep", write_config(), status=1).stderr
        MARKER.unlink()
    cli("sweep", write_config())


@pytest.mark.parametrize(("folder", "lock"), [(0o755, 0o644), (0o2775, 0o664), (0o777, 0o666)])
def test_a_lock_file_is_open_to_those_who_may_write_to_the_folder(folder, lock):
    TABLE.parent.mkdir()
    TABLE.parent.chmod(folder)
    before = os.umask(0o077)
    try:
        with locked(TABLE):
            assert LOCK.stat().st_mode & 0o777 == lock
    finally:
        os.umask(before)


def test_sweep_and_merge_leave_only_their_results_even_after_a_crash(cli):
    TABLE.parent.mkdir()
    LOCK.touch()
    cli("sweep", write_config())
    cli("merge", TABLE, "--out", "results/m.parquet")
    assert sorted(path.name for path in TABLE.parent.iterdir()) == ["c.parquet", "m.parquet"]


@pytest.mark.parametrize("overtaken", [False, True])
def test_a_lock_file_that_was_deleted_since_it_was_opened_is_not_trusted(monkeypatch, overtaken):
    real, first, third = fcntl.flock, ExitStack(), ExitStack()
    first.enter_context(locked(TABLE))

    def late(*args):
        monkeypatch.setattr(fcntl, "flock", real)
        first.close()
        if overtaken:
            third.enter_context(locked(TABLE))
        real(*args)

    monkeypatch.setattr(fcntl, "flock", late)
    with third, pytest.raises(GradcodeError, match="is locked"), locked(TABLE):
        assert not overtaken
        with locked(TABLE):
            pass


def test_another_users_lock_file_serves_if_it_can_be_read(monkeypatch):
    TABLE.parent.mkdir()
    LOCK.touch()
    monkeypatch.setattr(Path, "unlink", Mock(side_effect=PermissionError))  # a sticky folder
    forbid_opening(monkeypatch, [os.O_RDWR])
    assert_excludes()
    forbid_opening(monkeypatch, [os.O_RDONLY])
    with pytest.raises(GradcodeError, match=f"cannot lock .*{LOCK.name}"), locked(TABLE):
        pass


def test_an_error_inside_the_block_is_not_taken_for_a_lock():
    with pytest.raises(TimeoutError), locked(TABLE):
        raise TimeoutError
    assert_excludes()
