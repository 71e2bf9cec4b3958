"""One writer at a time for a results file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..base.errors import GradcodeError
from ..base.files import writable_folder, writing


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers off a results file. The system frees the lock when its holder dies."""
    from filelock import FileLock, Timeout

    writable_folder(path.parent)
    target = path.resolve()
    lock = FileLock(target.with_name(f".{target.name}.lock"), timeout=0)
    with writing(path):
        try:
            lock.acquire()
        except Timeout:
            raise GradcodeError(
                f"{path} is locked: another gradcode is running on it. "
                "Wait for it, or use another --out or name."
            ) from None
    try:
        yield
    finally:
        lock.release()
