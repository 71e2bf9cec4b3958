"""One results file on disk: reading it, replacing it, and holding its lock."""

import json
import platform
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..base.errors import InputError, reason
from ..base.files import replacing
from ..base.version import __version__
from .rows import Row
from .schema import FORMAT, METADATA_KEY, REPORTED, SCHEMA, to_rows, to_table


class ForeignFile(InputError):
    """A sound Parquet file that holds something else."""


def read_table(path: Path) -> tuple[Any, dict[str, Any]]:
    """Return a results table and its metadata.

    A table that pandas has filtered and saved has lost its metadata, but can still be shown.
    """
    try:
        # One open handle, so that a running sweep cannot swap the file in the middle.
        with path.open("rb") as handle:
            file = pq.ParquetFile(handle, page_checksum_verification=True)
            metadata = json.loads((file.schema_arrow.metadata or {}).get(METADATA_KEY, "{}"))
            newer = metadata and metadata["format"] > FORMAT
            ours = set((SCHEMA if metadata else REPORTED).names) <= set(file.schema_arrow.names)
            table = file.read(use_threads=False) if ours and not newer else None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"cannot read {path}: {reason(error)}. Check the path.") from None
    except (OSError, ValueError, TypeError, KeyError, pa.ArrowException) as error:
        raise _damaged(path, error) from None
    if newer:
        raise InputError(
            f"{path} has the newer format {metadata['format']}, and gradcode {__version__} reads "
            f"format {FORMAT}. It was left untouched; upgrade gradcode to open it."
        )
    if table is None:
        raise _foreign(path)
    return table, metadata


def read(path: Path) -> tuple[list[Row], dict[str, Any]]:
    """Return the rows of a file that can be continued or merged, and its metadata."""
    table, metadata = read_table(path)
    if not metadata:
        raise _foreign(path)
    try:
        return to_rows(table), metadata
    except (ValueError, TypeError, AttributeError) as error:
        raise _damaged(path, error) from None


def _foreign(path: Path) -> ForeignFile:
    return ForeignFile(
        f"{path} is not a gradcode results file. It was left untouched; move it, or use another."
    )


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path} is corrupt or not a Parquet file ({reason(error)}). It was left untouched; "
        "restore it from a copy, or move it away."
    )


def write(path: Path, rows: Iterable[Row], **metadata: Any) -> None:
    described = {"format": FORMAT, "versions": _versions(), **metadata}
    table = to_table(rows).replace_schema_metadata({METADATA_KEY: json.dumps(described)})
    with replacing(path) as file:
        pq.write_table(table, file, compression="zstd", write_page_checksum=True)


@cache
def _versions() -> dict[str, str]:
    from importlib import import_module

    packages = ("numpy", "scipy", "numba", "pyarrow", "joblib")
    found = {name: import_module(name).__version__ for name in packages}
    return {"gradcode": __version__, "python": platform.python_version(), **found}
