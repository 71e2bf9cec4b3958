"""LIBSVM and SVMlight text: each line is a target, then `feature:value` for its nonzeros."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from ...base.errors import InputError, brief
from ..text_files import cells, numbers
from .table import FEATURES, Table

_LINE = re.compile(
    r"^[ \t]*[^\s:#]+[ \t]+(qid:\d+[ \t]+)?\d+:[\w.+-]+([ \t]+\d+:|[ \t]*(#|$))", re.M
)


def fits(text: str) -> bool:
    return bool(_LINE.search(text[:100_000]))


def read(text: str) -> tuple[Any, Table]:
    """Return the features, and a table of the targets. Features count from 0 if a 0 appears."""
    lines, filled = cells.filled_lines(text)
    bare = pa.array([line.partition("#")[0].strip() for line in filled], pa.string())
    del filled
    words = pc.ascii_split_whitespace(bare)
    labels = pc.list_element(words, 0)
    if (at := numbers.first(pc.match_substring_regex(labels, "[:,]"))) >= 0:
        raise InputError(
            f"row {lines[at]}, column 1 is {brief(labels[at].as_py())}; start the line with its "
            "one target."
        )
    items, rows = pc.list_flatten(words), pc.list_parent_indices(words).to_numpy()
    starts = words.offsets.to_numpy()
    wanted = ~pc.starts_with(items, "qid:").to_numpy(zero_copy_only=False)
    wanted[starts[:-1]] = False
    where = np.flatnonzero(wanted)
    items, rows = items.filter(wanted), rows[wanted]
    del bare, words

    def place(at: int) -> str:
        return f"row {lines[rows[at]]}, column {where[at] - starts[rows[at]] + 1}"

    pairs = pc.split_pattern(items, ":", max_splits=1)
    names = pc.list_element(pairs, 0)
    sound = pc.and_(pc.equal(pc.list_value_length(pairs), 2), pc.ascii_is_decimal(names))
    if (at := numbers.first(pc.invert(sound))) >= 0:
        raise InputError(f"{place(at)} is {brief(items[at].as_py())}; write feature:value there.")
    values = numbers.read(pc.list_element(pairs, 1), " ", place, "write a value after the colon")
    columns = pc.cast(names, pa.float64()).to_numpy()
    if not len(columns):
        raise InputError("it has no feature beside the target; check the path.")
    if columns.max() > FEATURES:
        raise InputError(
            f"{place(int(columns.argmax()))} has a feature number past the limit of "
            f"{FEATURES:,}; number the features from 1 without gaps."
        )
    columns = columns.astype(np.int32) - int(columns.min() > 0)
    ends = np.searchsorted(rows, np.arange(len(lines) + 1)).astype(np.int32)
    features = sparse.csr_array((values, columns, ends), (len(lines), columns.max() + 1), copy=True)
    features.sum_duplicates()
    if features.nnz < len(values):
        row = int(np.argmax(features.indptr != ends)) - 1
        own = columns[ends[row] : ends[row + 1]]
        at = ends[row] + min(set(range(len(own))) - set(np.unique(own, return_index=True)[1]))
        raise InputError(f"{place(at)} gives a feature for the second time; keep one value.")
    features.eliminate_zeros()
    return features, Table(None, [pa.chunked_array([labels])], lines)
