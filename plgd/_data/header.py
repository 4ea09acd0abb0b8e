"""Tells whether a table's first row names its columns, and whether a column names its rows."""

import re
from collections.abc import Sequence

import numpy as np

from plgd._data.numbers import count_numbers, is_number, python_spelling
from plgd._data.table import MISSING_WORDS, normalise_name

_WHOLE_NUMBER = re.compile(r"[-+]?\d{1,15}")
_DATE = re.compile(r"\d{1,4}([-./])\d{1,2}\1\d{1,4}\b")
_YEARS = range(1800, 2201)
# By chance, only one row of data in 2,520 has this many numbers in rising or falling order.
_TOO_MANY_IN_ORDER = 7
# A label that is this close to the number of columns may be a position that was miscounted.
_LARGEST_MISCOUNT = 5

Cells = Sequence[str]


def normalise_header(name: str) -> str:
    """Return the normalised name, without the # that NumPy puts before a header."""
    return normalise_name(name).lstrip("# ")


def look_like_row_names(cells: Cells) -> bool:
    """Return whether the cells are texts that all differ, or whole numbers that mostly do."""
    if all(cell.isdecimal() for cell in cells):
        # Tables that were joined end to end repeat their row numbers.
        return 2 * len(set(cells)) >= len(cells)
    return len(set(cells)) == len(cells) and not any(map(is_number, cells))


def is_header(first: Cells, below: Sequence[Cells], label: str = "") -> bool | None:
    """Return whether `first` names the columns of the rows `below`, or None if it could be data.

    All cells must be trimmed. `label` is the column that the user asked to predict.
    """
    if not below:
        return not count_numbers(first)
    verdict = _is_header_by_content(first, below)
    if label in first and label.isdecimal() and int(label) > len(first):
        # The label cannot be a column's position, so it is a name in this row, or a mistake.
        may_be_miscounted = int(label) <= len(first) + _LARGEST_MISCOUNT
        return None if verdict is False and may_be_miscounted else True
    return verdict


def _is_header_by_content(first: Cells, below: Sequence[Cells]) -> bool | None:
    columns = [[row[i] for row in below if i < len(row)] for i in range(len(first))]
    numeric = [i for i, cells in enumerate(columns) if count_numbers(cells) > _count_words(cells)]
    numbers = list(filter(is_number, first))
    if words_above_numbers := _count_words([first[i] for i in numeric]):
        # Beside many numbers, one word may be a mistake in a row of data.
        return True if words_above_numbers >= len(numbers) or _is_series(first) else None
    if any(map(_is_date_above_dates, first, columns)):
        return False
    if not numeric:
        # In columns of categories a level recurs further down, but a name does not.
        recurs = [cell in cells for cell, cells in zip(first, columns, strict=True)]
        if all(recurs):
            return False
        return None if any(recurs) else True

    # The row has numbers where the data have them, but numbers can be names too.
    whole_above_fractions = [
        bool(_WHOLE_NUMBER.fullmatch(cell)) and not any(map(_WHOLE_NUMBER.fullmatch, cells))
        for cell, cells in zip(first, columns, strict=True)
        if is_number(cell)
    ]
    if len(numbers) > 1 and list(filter(None, first)) == list(map(str, range(len(numbers)))):
        # pandas names columns 0, 1, 2, ..., and leaves the cell above its index empty.
        return True if any(whole_above_fractions) or not first[0] else None
    if len(set(numbers)) == len(numbers) > 1 and all(whole_above_fractions) and len(below) > 2:
        return None
    counts_from_one = len(numbers) > 1 and numbers == list(map(str, range(1, len(numbers) + 1)))
    names_categories = first[0] not in columns[0] and len(set(columns[0])) < len(below)
    if counts_from_one and _count_words(first[:1]) and names_categories:
        return None
    return None if _looks_like_axis(first, below, columns) else False


def _looks_like_axis(first: Cells, below: Sequence[Cells], columns: Sequence[Cells]) -> bool:
    """Return whether the row's numbers may be years, doses or wavelengths that head the data."""
    if _is_series(first) and not all(map(_is_series, below)):
        return True
    count, outliers = count_numbers(first), sum(map(_is_outlier, first, columns))
    if outliers == count > 1 and all(value in _YEARS for value in _values(first)):
        return True
    order_is_unusual = count >= _TOO_MANY_IN_ORDER and not any(map(_is_in_order, below))
    return _is_in_order(first) and (2 * outliers >= count or order_is_unusual)


def _is_date_above_dates(cell: str, column: Cells) -> bool:
    return bool(_DATE.match(cell)) and any(map(_DATE.match, column))


def _count_words(cells: Cells) -> int:
    return sum(not is_number(cell) and cell.lower() not in MISSING_WORDS for cell in cells)


def _values(cells: Cells) -> np.ndarray:
    values = np.array([python_spelling(cell) for cell in cells if is_number(cell)], float)
    return values[np.isfinite(values)]


def _is_in_order(cells: Cells) -> bool:
    steps = np.diff(_values(cells))
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _is_series(cells: Cells) -> bool:
    """Return whether the numbers are in order, and are either years or evenly spaced."""
    if not _is_in_order(cells):
        return False
    values = _values(cells)
    steps = np.diff(values)
    evenly_spaced = steps.size > 1 and np.allclose(steps, steps[0])
    return evenly_spaced or all(value in _YEARS for value in values)


def _is_outlier(cell: str, column: Cells) -> bool:
    own, others = _values([cell]), _values(column)
    return bool(own.size and others.size > 2 and abs(own[0] - others.mean()) > 2 * np.ptp(others))
