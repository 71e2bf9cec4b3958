"""One writer at a time for a results file."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..base.errors import GradcodeError, reason
from ..base.files import writable_folder

_NO_FLOCK = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}

_TRIES = 20
"""A try is lost only when another writer finishes during it."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers off a results file, whoever runs them."""
    writable_folder(path.parent)
    target = path.resolve()
    lock = target.with_name(f".{target.name}.lock")
    with ExitStack() as held:
        try:
            if not _by_system(lock, held):
                lock = lock.with_suffix(".held")
                _by_marker(path, lock, held)
        except (BlockingIOError, TimeoutError):
            raise GradcodeError(
                f"{path} is locked: another gradcode is running on it. "
                "Wait for it, or use another --out or name."
            ) from None
        except OSError as error:
            raise GradcodeError(
                f"cannot lock {lock}: {reason(error)}. If no gradcode is running on {path}, "
                "delete the lock file; or use another --out or name."
            ) from None
        yield


def _by_system(lock: Path, held: ExitStack) -> bool:
    """Take a lock that ends when its holder dies. Return False if the file system has none."""
    if sys.platform == "win32":
        from filelock import FileLock

        held.enter_context(FileLock(lock, timeout=0))
        return True
    # filelock would refuse a file that another user has made.
    import fcntl

    for _ in range(_TRIES):
        with ExitStack() as attempt, suppress(FileNotFoundError):
            file, is_new = _open(lock)
            attempt.callback(os.close, file)
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno == errno.EACCES:  # how some network file systems say it is taken
                    raise BlockingIOError from None
                if error.errno not in _NO_FLOCK:
                    raise
                if is_new:
                    lock.unlink(missing_ok=True)
                return False
            # A holder deletes the file before it lets go, and a deleted file keeps nobody out.
            if os.path.samestat(os.fstat(file), lock.lstat()):
                attempt.callback(_release, lock, file)
                held.push(attempt.pop_all())
                return True
    raise BlockingIOError


def _release(lock: Path, file: int) -> None:
    import fcntl

    with suppress(OSError):  # another user's file in a sticky folder stays, and still serves
        lock.unlink()
    with suppress(OSError):  # closing is not enough where a forked child shares the descriptor
        fcntl.flock(file, fcntl.LOCK_UN)


def _open(lock: Path) -> tuple[int, bool]:
    """Open the lock file, and say whether that made it."""
    try:
        file = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o644)
    except FileExistsError:
        try:
            return os.open(lock, os.O_RDWR | os.O_NOFOLLOW), False
        except PermissionError:  # reading is enough to lock a local file
            return os.open(lock, os.O_RDONLY | os.O_NOFOLLOW), False
    # On NFS the next user must open it for writing, so whoever may write to the folder can.
    with suppress(OSError):
        folder = lock.parent.stat()
        os.fchmod(file, 0o644 | folder.st_mode & 0o022)
        os.fchown(file, -1, folder.st_gid)
    return file, True


def _by_marker(path: Path, marker: Path, held: ExitStack) -> None:
    """Hold a file that names this process. A dead holder is noticed only on its own machine."""
    from filelock import SoftFileLock, Timeout

    try:
        # The first try may only clear a dead holder's file.
        held.enter_context(SoftFileLock(marker, timeout=0.3, mode=0o644))
    except Timeout:
        raise GradcodeError(
            f"{path} is locked: another gradcode is running on it, or was killed on another "
            f"machine. This file system cannot tell which. If none is running, delete {marker}."
        ) from None
