"""Reading a user's own matrix."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...base import limits
from ...base.errors import InputError
from ...base.files import decode_text
from ...base.registry import Choice
from ...maths.codes import Code, given
from ...maths.columns import Columns
from ..tables import files
from . import arrays, dense, likeness, listings, market, text
from .listings import Listing
from .options import Options


def load_code(choice: Choice[Code], folder: Path, warn: Callable[[str], None]) -> Choice[Code]:
    """Read the file that a `file` code names, and attach it with tasks as rows."""
    settings = choice.arguments
    path = folder / Path(settings.pop("path")).expanduser()
    with files.opened(path, limits.MATRIX_FILE_BYTES, warn) as (content, note):
        options = Options(**settings, warn=note)
        matrix = Columns.of(_parse(content, path.suffix.lower(), options))
        return given.with_matrix(choice, _oriented(matrix, options.workers))


def holds(path: Path, matrix: Any) -> bool:
    """Whether a file has exactly these entries, this way round."""
    options = Options(None, "dense", None, None, None, warn=lambda message: None)
    try:
        with files.opened(path, limits.MATRIX_FILE_BYTES, options.warn) as (content, _):
            stored = Columns.of(_parse(content, path.suffix.lower(), options)).sparse()
    except InputError:
        return False
    return stored.shape == matrix.shape and not (stored != matrix).nnz


def _parse(content: bytes, suffix: str, options: Options) -> Any:
    """Go by what the file holds, since its name may not say."""
    if content.startswith(files.NPY):
        options.ignore("a .npy file", "variable")
        return _laid_out(files.npy(content), "a .npy file", options)
    if content.startswith(b"PK\x03\x04"):
        return _laid_out(arrays.npz(content, options), "a .npz file", options)
    binary = files.is_binary(content)
    if binary and (suffix == ".mat" or content.startswith(b"MATLAB")):
        return _laid_out(arrays.mat(content, options.variable), "a MATLAB file", options)
    if binary or suffix in (".npy", ".npz"):
        raise InputError(
            "it is damaged, or in a format that is not read (pickles never are). "
            "Save the matrix as CSV, .npy, .npz, .mtx or .mat."
        )
    options.ignore("a text file", "variable")
    decoded = decode_text(content)
    if decoded[:4096].lstrip().lower().startswith("%%matrixmarket") or suffix == ".mtx":
        return _laid_out(market.read(decoded, options.warn), "a Matrix Market file", options)
    return text.read(decoded, suffix, options)


def _laid_out(stored: Any, kind: str, options: Options) -> Any:
    """An array may hold indices just as text may. A sparse matrix is what it says."""
    options.ignore(kind, "header", "index")
    if isinstance(stored, Listing):
        if options.layout != "lists" and (
            options.layout or not likeness.are_indices(stored.values)
        ):
            raise InputError(
                "it holds a cell array. If each cell lists indices, give `layout: lists` "
                "(--layout lists); otherwise save one matrix, such as cell2mat gives."
            )
        return listings.build(stored, "lists", options)
    if not isinstance(stored, np.ndarray):
        options.ignore("a sparse matrix", "layout")
    elif stored.ndim == 2 and stored.dtype.kind in "biuf" and stored.size:
        if options.layout not in (None, "dense"):
            return listings.build(Listing.of(stored), options.layout, options)
        if options.layout is None:
            likeness.check(stored, options.warn)
            dense.mention_edges(stored, options)
    return stored


def _oriented(matrix: Columns, workers: str | None) -> Columns:
    if not matrix.n:
        raise InputError("the matrix has no columns; it needs at least one worker.")
    stored = matrix.sparse()
    if workers is None and (matrix.k != matrix.n or (stored != stored.T).nnz):
        raise InputError(
            f"the {matrix.k} × {matrix.n} matrix is not symmetric, and both orientations are in "
            "common use, so say where its workers are. Give `workers: columns` (--workers columns) "
            "if each column is a worker and each row a task, or `workers: rows` for the reverse, "
            "as when each line lists one worker's tasks."
        )
    return Columns.of(stored.T) if workers == "rows" else matrix
