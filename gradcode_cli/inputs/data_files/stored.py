"""Tables in Parquet and .npy files."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...base.errors import InputError
from ..text_files.packing import reading
from .table import Table, check_size

STARTS = (b"PAR1", b"\x93NUMPY")


def read(content: bytes) -> Table:
    if not content.startswith(STARTS):
        raise InputError(
            "it is damaged, or in a format that is not read, such as a workbook or a pickle. "
            "Save it as CSV or Parquet."
        )
    return _parquet(content) if content.startswith(b"PAR1") else _npy(content)


def _parquet(content: bytes) -> Table:
    with reading("Parquet"):
        file = pq.ParquetFile(pa.BufferReader(content))
        values = sum(
            group.column(j).num_values
            for group in map(file.metadata.row_group, range(file.num_row_groups))
            for j in range(group.num_columns)
        )
        check_size(file.metadata.num_rows, values // max(file.metadata.num_rows, 1))
        table = file.read(use_threads=False)
        declared = (table.schema.pandas_metadata or {}).get("index_columns", ())
    heads = table.column_names
    index = tuple(j for j, head in enumerate(heads) if head in declared)
    return Table(heads, table.columns, range(1, len(table) + 1), index=index)


def _npy(content: bytes) -> Table:
    with reading(".npy"):
        array = np.load(io.BytesIO(content), allow_pickle=False)
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(
            f"it holds {array.dtype} in shape {array.shape}; it needs rows and columns of numbers."
        )
    check_size(*array.shape)
    columns = [pa.chunked_array([column.astype(float)]) for column in array.T]
    return Table(None, columns, range(1, len(array) + 1))
