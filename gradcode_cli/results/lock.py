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

    file = _open(lock)
    held.callback(os.close, file)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _NO_FLOCK:
            return False
        if error.errno == errno.EACCES:  # how some network file systems say that it is taken
            raise BlockingIOError from None
        raise
    held.callback(_unlock, file)
    return True


def _unlock(file: int) -> None:
    """Closing is not enough where a forked child shares the descriptor."""
    import fcntl

    with suppress(OSError):
        fcntl.flock(file, fcntl.LOCK_UN)


def _open(lock: Path) -> int:
    try:
        file = os.open(lock, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        try:
            return os.open(lock, os.O_RDWR | os.O_NOFOLLOW)
        except PermissionError:  # reading is enough to lock a local file
            return os.open(lock, os.O_RDONLY | os.O_NOFOLLOW)
    with suppress(OSError):  # it stays empty, and on NFS the next user must open it for writing
        os.fchmod(file, 0o666)
    return file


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
