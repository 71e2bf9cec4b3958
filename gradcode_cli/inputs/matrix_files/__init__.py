"""Reading a user's own matrix."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...base import limits
from ...base.errors import InputError
from ...base.files import decode_text, read_bytes
from ...base.registry import Choice
from ...maths.codes import Code, given
from ...maths.columns import Columns
from ..text_files import packing
from . import arrays, text


def load_code(choice: Choice[Code], folder: Path, warn: Callable[[str], None]) -> Choice[Code]:
    """Read the file that a `file` code names, and attach it with tasks as rows."""
    settings = choice.arguments
    path = folder / Path(settings["path"]).expanduser()
    content = read_bytes(path, limits.MATRIX_FILE_BYTES)
    try:
        matrix = Columns.of(_parse(content, path.suffix.lower(), settings))
        return given.with_matrix(choice, _oriented(matrix, settings["workers"]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(content: bytes, suffix: str, settings: dict[str, Any]) -> Any:
    """Go by what the file holds, since its name may not say."""
    content = packing.unpacked(content, limits.MATRIX_FILE_BYTES)
    if content.startswith(b"\x93NUMPY"):
        return arrays.npy(content)
    if content.startswith(b"PK\x03\x04"):
        return arrays.npz(content, settings["variable"])
    decoded = decode_text(content[:4096])
    binary = packing.is_binary(content)
    if binary and (suffix == ".mat" or content.startswith(b"MATLAB")):
        return arrays.mat(content, settings["variable"])
    if binary or suffix in (".npy", ".npz"):
        raise InputError(
            "it is damaged, or in a format that is not read (pickles never are). "
            "Save the matrix as CSV, .npy, .npz, .mtx or .mat."
        )
    if decoded.lstrip().lower().startswith("%%matrixmarket") or suffix == ".mtx":
        return arrays.matrix_market(decode_text(content))
    return text.read(decode_text(content), settings["header"], settings["index"])


def _oriented(matrix: Columns, workers: str | None) -> Columns:
    if not matrix.n:
        raise InputError("the matrix has no columns; it needs at least one worker.")
    stored = matrix.sparse()
    if workers is None and (matrix.k != matrix.n or (stored != stored.T).nnz):
        raise InputError(
            f"the {matrix.k} × {matrix.n} matrix is not symmetric, and both orientations are in "
            "common use, so say where its workers are. Give `workers: columns` (--workers columns) "
            "if each column is a worker and each row a task, or `workers: rows` for the reverse."
        )
    return Columns.of(stored.T) if workers == "rows" else matrix
