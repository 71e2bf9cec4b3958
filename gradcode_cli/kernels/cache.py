"""Where compiled kernels are kept between runs."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_SOURCES = ("*.py", "kernels/*.py", "codes/*.py", "decoders/**/*.py", "attack/*.py", "engine/*.py")


@cache
def fingerprint() -> str:
    """Hash every file that holds a kernel or a part of one.

    Numba notices an edit only in a kernel's own file, and would go on using a stale copy of
    anything that the kernel calls in another. A cache folder per fingerprint rules that out.
    """
    digest = hashlib.sha256()
    for path in sorted(path for pattern in _SOURCES for path in _PACKAGE.glob(pattern)):
        source = path.read_bytes().replace(b"\r\n", b"\n")
        if b"\n@kernel" in source or path.parent.name == "kernels":
            digest.update(source)
    return digest.hexdigest()[:12]


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    try:
        yield Path(user or Path.home() / ".cache") / "gradcode"
    except RuntimeError:  # an account with no home folder
        return


@cache
def folder() -> Path | None:
    """Return a writable folder for the cache, or None if kernels must be compiled in each run."""
    for home in _homes():
        path = home / f"kernels-{fingerprint()}"
        try:
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        except OSError:
            continue
        return path
    return None
