"""Results named on a command line: files, and folders of them."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from ..base.errors import InputError
from .store import ForeignFile, read_table

T = TypeVar("T")


def read_all(
    paths: Iterable[Path], read: Callable[[Path], T], warn: Callable[[str], None]
) -> dict[Path, T]:
    """Read each file once. In a folder, Parquet files of other kinds are passed over."""
    found: dict[Path, T] = {}
    seen = set()
    for path in paths:
        inside = path.is_dir()
        files = sorted(filter(Path.is_file, path.glob("[!.]*.parquet"))) if inside else [path]
        readable = 0
        for file in files:
            try:
                if file.resolve() not in seen:
                    found[file] = read(file)
                    seen.add(file.resolve())
                readable += 1
            except ForeignFile:
                if not inside:
                    raise
                warn(f"Passed over {file}: it is not a gradcode results file.")
        if not readable:
            raise InputError(
                f"there are no results in {path}. Run `gradcode sweep CONFIG` first, "
                "or name the folder that holds the .parquet files."
            )
    return found


def frames(paths: Iterable[Path], warn: Callable[[str], None]) -> dict[Path, Any]:
    """Return a pandas DataFrame for each results file."""
    return read_all(paths, lambda path: read_table(path)[0].to_pandas(), warn)
