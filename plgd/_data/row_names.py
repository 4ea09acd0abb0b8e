"""Columns that only name or number the rows, as pandas and R write them."""

import re

import numpy as np

from plgd._core.errors import InputError
from plgd._data.header import is_number
from plgd._data.table import Table

_NAMES = re.compile(r"rownames|row\.names|Unnamed: 0(\.\d+)*|\.\.\.1", re.IGNORECASE)


def look_like_row_names(cells: list[str]) -> bool:
    """Whole numbers in any order, or texts that all differ."""
    if all(cell.isdecimal() for cell in cells):
        return 2 * len(set(cells)) >= len(cells)  # joined tables repeat their indices
    return len(set(cells)) == len(cells) and not any(map(is_number, cells))


def is_padding(table: Table, column: int) -> bool:
    """Row names, which get a note, or an empty column with no name."""
    name, cells = table.names[column], table.columns[column]
    if _NAMES.fullmatch(name):
        table.notes.append(f"column {name!r} names or numbers the rows, and was left out")
        return True
    if name or isinstance(cells, np.ndarray):
        return False
    text = cells.to_pylist()
    if not (any(text) and any(table.names)):
        return not any(text)
    counted = (list(map(str, range(first, first + len(text)))) for first in (0, 1))
    if not ((column == 0 and look_like_row_names(text)) or text in counted):
        raise InputError(
            f"column {column + 1} has values but no name. Name it, or leave it out with ignore"
        )
    table.notes.append(f"column {column + 1} names or numbers the rows, and was left out")
    return True
