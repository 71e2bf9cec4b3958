"""Reading a user's file, and writing one so that a crash leaves the old or the new whole."""

import codecs
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import GradcodeError, InputError, reason

UNDECODED = "\ufffd"
"""Stands for each byte of a legacy code page. It is harmless in a comment or a label."""

HELD_SECONDS = 5.0
"""How long to wait, on Windows, for a reader to let go of a file."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        too_large = path.stat().st_size > limit
        if not too_large:
            with path.open("rb") as file:
                content = file.read(path.stat().st_size or limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {reason(error)}. Check the path.") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit:,} bytes; check the path.")
    return content


def decode_text(content: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, and make line ends and spaces plain."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 5:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = content.decode(encoding, errors="replace").rstrip("\x1a\x00")
    if not text.isascii():
        text = re.sub("[\ufeff\u200b]", "", re.sub("[\xa0\u2007\u2009\u202f\u3000]", " ", text))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def writable_folder(folder: Path) -> None:
    """Make the folder if need be, and check it before any work is done."""
    import tempfile

    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, ValueError) as error:
        why = "it is a file" if isinstance(error, FileExistsError) else reason(error)
        raise InputError(
            f"cannot write to the folder {folder}: {why}. Choose another with --out."
        ) from None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failed write into a message."""
    try:
        yield
    except OSError as error:
        raise GradcodeError(
            f"cannot write {path}: {reason(error)}. What was saved before is whole; "
            "free some space or fix the folder, then run the same command again."
        ) from None


def when_free(change: Callable[..., object], *args: object) -> None:
    """Rename or delete a file. Windows refuses that while a reader or a virus scanner has it."""
    deadline = time.monotonic() + HELD_SECONDS
    while True:
        try:
            change(*args)
            return
        except PermissionError as error:
            if sys.platform != "win32":
                raise
            if time.monotonic() > deadline:
                why = "it is read-only, or open in another program, which you should close"
                raise PermissionError(error.errno, why, error.filename) from None
            time.sleep(0.02)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Write beside the file, flush to the disk, then take its place and its permissions."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.tmp")
    with writing(path):
        try:
            with suppress(OSError):  # a crash may have left another user's draft
                draft.unlink()
            inherits = os.name == "posix" and target.exists()
            with open(draft, "wb", opener=_private if inherits else None) as file:
                if inherits:
                    _copy_access(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            when_free(draft.replace, target)
        finally:
            with suppress(OSError):
                draft.unlink()


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


def _copy_access(old: Path, new: Path) -> None:
    """Copy the group, owner, access lists and mode, as far as the user and file system may."""
    status = old.stat()
    for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(OSError):
            os.chown(new, owner, group)
    for copy in (shutil.copystat, shutil.copymode):  # the first may fail before the mode
        with suppress(OSError):
            copy(old, new)
