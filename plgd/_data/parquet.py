"""A user's Parquet table."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from plgd._core.errors import InputError
from plgd._core.limits import check_matrix
from plgd._data.table import Table


def _cells(column: Any) -> Any:
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    if any(is_kind(column.type) for is_kind in kinds):
        return pc.cast(column, pa.float64(), safe=False).to_numpy()  # nulls become NaN
    try:
        text = pc.cast(column, pa.large_string()).combine_chunks()
    except pa.ArrowException:
        text = pa.array([f"<{column.type}>"] * len(column), pa.large_string())
    return pc.utf8_trim_whitespace(text.fill_null(""))


def read_parquet(raw: bytes) -> Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        check_matrix(file.metadata.num_rows, file.metadata.num_columns)
        stored = file.read()
    except (pa.ArrowException, OSError):
        raise InputError("this Parquet file is cut short or damaged; write it again") from None
    if stored.num_rows == 0:
        raise InputError("the table has no rows")
    index = (stored.schema.pandas_metadata or {}).get("index_columns", [])
    kept = [i for i, name in enumerate(stored.column_names) if name not in index]
    return Table(
        [stored.column_names[i].strip() for i in kept],
        [_cells(stored.column(i)) for i in kept],
        np.arange(1, stored.num_rows + 1),
        notes=[
            f"{name!r} is pandas' index, and was left out"
            for name in index
            if isinstance(name, str)
        ],
    )
