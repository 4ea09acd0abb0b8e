"""Reads a Parquet file as a table."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from plgd._core.errors import InputError
from plgd._core.limits import check_matrix
from plgd._data.dataset import FormatError
from plgd._data.table import RawTable, trim

_LARGEST_EXACT_INTEGER = 2.0**53


def read_parquet(raw: bytes) -> RawTable:
    if not raw.startswith(b"PAR1"):
        raise InputError("this is not a Parquet file; correct format (--format), or leave it out")
    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        check_matrix(file.metadata.num_rows, file.metadata.num_columns)
        stored = file.read()
    except (pa.ArrowException, OSError):
        raise FormatError("this Parquet file is cut short or damaged; write it again") from None
    if stored.num_rows == 0:
        raise InputError("the table has no rows")
    # pandas lists its index by the names of columns, or by a dict if the index is only a range.
    index = (stored.schema.pandas_metadata or {}).get("index_columns", [])
    index_names = [name for name in index if isinstance(name, str)]
    kept = [i for i, name in enumerate(stored.column_names) if name not in index_names]
    if not kept:
        raise InputError("the table has no columns")
    return RawTable(
        names=[stored.column_names[i].strip() for i in kept],
        columns=[_cells(stored.column(i)) for i in kept],
        row_numbers=np.arange(1, stored.num_rows + 1),
        notes=[f"{name!r} is pandas' index, and was left out" for name in index_names],
    )


def _cells(column: Any) -> Any:
    """Return a numeric column as float64, with NaN for nulls, and any other column as text."""
    kind = column.type
    is_exact = pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    if is_exact or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        values = pc.cast(column, pa.float64(), safe=False).to_numpy()
        # Long codes are kept as text, since as floats two of them could become equal.
        if not (is_exact and (np.abs(values) >= _LARGEST_EXACT_INTEGER).any()):
            return values
    try:
        text = pc.cast(column, pa.large_string()).combine_chunks()
    except pa.ArrowException:
        # Lists and records have no text. They are an error later, unless the column is ignored.
        text = pa.array([f"<{kind}>"] * len(column), pa.large_string())
    return trim(text.fill_null(""))
