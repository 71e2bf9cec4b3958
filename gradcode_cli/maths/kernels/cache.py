"""Where compiled kernels are kept between runs."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


@cache
def _imports(path: Path) -> list[Path]:
    """List the package's files that this one imports at its top level."""
    found = []
    for dots, module, names in _IMPORT.findall(_source(path)):
        home = path.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        for name in (home, *(home / word.decode() for word in re.findall(rb"\w+", names))):
            found += [
                file for file in (name.with_suffix(".py"), name / "__init__.py") if file.is_file()
            ]
    return found


@cache
def fingerprint(*paths: Path) -> str:
    """Hash some files and all that they import. With none, hash all of the mathematics.

    Numba notices an edit only in a kernel's own file, and would go on using a stale copy of
    a function or constant from another. A cache folder per fingerprint rules that out.
    """
    reached = list(paths or (_PACKAGE / "maths").rglob("*.py"))
    for path in reached:
        reached += [file for file in dict.fromkeys(_imports(path)) if file not in reached]
    return hashlib.sha256(b"".join(map(_source, sorted(reached)))).hexdigest()[:12]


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
        path = home / "kernels"
        try:
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
        except OSError:
            continue
        return path
    return None
