"""Finds the rows of a table that may sum up the others, and so are no data."""

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._data.numbers import is_number
from plgd._data.table import RawTable

_ANYWHERE = ("total", "totals", "grand total", "total:")
_AT_THE_END = ("sum", "sum:", "all", "mean", "average")
_LAST_ROWS = 3
_FEWEST_TERMS = 3  # One number is often the sum of two others by chance.
_ROUNDING = 1e-3  # A sum may have been taken before its terms were rounded.


def named_as_totals(table: RawTable) -> np.ndarray:
    """Return a mask of the rows. A word that recurs in its column is a level, and no total."""
    found = np.full(len(table.row_numbers), False)
    for column in filter(table.holds_text, range(len(table.names))):
        cells = table.columns[column]
        if all(is_number(cells[end].as_py()) for end in (0, -1)):
            continue
        found |= table.holds_one_of(column, frozenset({"subtotal", "sub-total"}))
        for word in (*_ANYWHERE, *_AT_THE_END):
            rows = table.holds_one_of(column, frozenset({word}))
            if rows.sum() == 1 and (word in _ANYWHERE or rows[-_LAST_ROWS:].any()):
                found |= rows
    return found


def sums_the_others(columns: list[Vector], rows: int) -> np.ndarray:
    """Return a mask of the first or the last row, if most of its numbers are sums of the rest."""
    found = np.full(rows, False)
    for end in (0, -1):
        sums = sum(
            abs(own.sum() - 2 * own[end]) < _ROUNDING * abs(own[end])
            and np.count_nonzero(own) > _FEWEST_TERMS
            for own in columns
        )
        found[end] = sums > max(1, len(columns) / 2)
    return found


def rows_to_keep(table: RawTable, may_be_totals: np.ndarray, choice: str) -> np.ndarray:
    """Return a mask, or refuse to guess if the user has made no choice."""
    if choice == "keep" or not may_be_totals.any():
        return np.full(may_be_totals.size, True)
    first, *others = table.row_numbers[may_be_totals]
    rows = f"row {first} and {len(others):,} more" if others else f"row {first}"
    if not choice or may_be_totals.all():
        raise InputError(
            f"{rows} may hold totals, and not data. Say which with totals, drop or keep (--totals)"
        )
    table.notes.append(f"{rows} held totals, and {'were' if others else 'was'} dropped")
    return ~may_be_totals
