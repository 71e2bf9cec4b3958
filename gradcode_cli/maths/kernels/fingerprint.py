"""Hashes of the package's source, which tell whether two copies compute the same thing."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes().replace(b"\r\n", b"\n")


@cache
def _module(name: Path) -> list[Path]:
    return [file for file in (name.with_suffix(".py"), name / "__init__.py") if file.is_file()]


@cache
def _imports(path: Path) -> list[Path]:
    """List the package's files that this one imports at its top level."""
    found = []
    for dots, module, names in _IMPORT.findall(_source(path)):
        home = path.parents[len(dots) - 1].joinpath(*module.decode().split("."))
        found += _module(home)
        if home.is_dir():
            for name in re.findall(rb"\w+", names):
                found += _module(home / name.decode())
    return found


def reached(path: Path) -> list[Path]:
    """List a file and all that it imports, directly or not."""
    found = [path]
    for file in found:
        found += [other for other in dict.fromkeys(_imports(file)) if other not in found]
    return found


@cache
def fingerprint(path: Path | None = None) -> str:
    """Hash a file and all that it imports. With none, hash the whole package.

    Numba notices an edit only in a kernel's own file, and would go on using a stale copy of
    a function or constant from another.
    """
    files = reached(path) if path else PACKAGE.rglob("[!.]*.py")
    return hashlib.sha256(b"".join(sorted(map(_source, files)))).hexdigest()[:12]
