"""Whether a table's first row names its columns."""

import re
from collections.abc import Sequence

import numpy as np

from plgd._data.table import MISSING_WORDS

_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*([eEdD][-+]?\d+)?")
_WHOLE = re.compile(r"[-+]?\d{1,15}")
_TOO_MANY_FOR_CHANCE = 7  # numbers in order: one row of data in 2,520 has them so
_YEARS = range(1800, 2201)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def numbers_in(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def _is_text(cell: str) -> bool:
    return not (is_number(cell) or cell.lower() in MISSING_WORDS)


def _numbers(cells: Sequence[str]) -> np.ndarray:
    try:
        return np.array([cell.replace(",", ".") for cell in cells if is_number(cell)], float)
    except ValueError:  # thousands marks
        return np.empty(0)


def _is_in_order(cells: Sequence[str]) -> bool:
    steps = np.diff(_numbers(cells))
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _is_far_from(cell: str, column: Sequence[str]) -> bool:
    own, others = _numbers([cell]), _numbers(column)
    return bool(own.size and others.size > 2 and abs(own[0] - others.mean()) > 2 * np.ptp(others))


def _is_a_series(cells: Sequence[str]) -> bool:
    """Years, or evenly spaced numbers such as wavelengths."""
    if not _is_in_order(cells):
        return False
    numbers = _numbers(cells)
    steps = np.diff(numbers)
    return all(n in _YEARS for n in numbers) or (steps.size > 1 and np.allclose(steps, steps[0]))


def is_header(first: Sequence[str], below: Sequence[Sequence[str]], label: str) -> bool | None:
    """None where it could be either. Cells are trimmed, and `below` has the next rows."""
    columns = [[row[i] for row in below if i < len(row)] for i in range(len(first))]
    numeric = [numbers_in(cells) > sum(map(_is_text, cells)) for cells in columns]
    named = [cell for cell, holds in zip(first, numeric, strict=True) if holds and _is_text(cell)]
    numbers = [cell for cell in first if is_number(cell)]
    if not below:
        return not numbers
    if label in numbers and label.isdecimal() and int(label) > len(first):
        return True  # it cannot be a column's position
    if named:  # beside many numbers, one word may be a slip in a row of data
        return True if len(named) >= len(numbers) or _is_a_series(first) else None
    if not any(numeric):  # in columns of categories, a name does not recur
        recurs = [cell in cells for cell, cells in zip(first, columns, strict=True)]
        return False if all(recurs) else None if any(recurs) else True
    # Whole numbers over columns that have none.
    unlike = [
        bool(_WHOLE.fullmatch(cell)) and not any(map(_WHOLE.fullmatch, cells))
        for cell, cells in zip(first, columns, strict=True)
        if is_number(cell)
    ]
    if [cell for cell in first if cell] == list(map(str, range(len(numbers)))) and len(numbers) > 1:
        return True if any(unlike) or not first[0] else None  # as pandas names columns
    stands_out = len(set(numbers)) == len(numbers) > 1 and all(unlike) and len(below) > 2
    series = _is_a_series(first) and not all(map(_is_a_series, below))
    # Uneven positions on an axis, such as doses or wavelengths, are in order and unlike the data.
    far = sum(map(_is_far_from, first, columns))
    unusual = len(numbers) >= _TOO_MANY_FOR_CHANCE and not any(map(_is_in_order, below))
    axis = _is_in_order(first) and (2 * far >= len(numbers) or unusual)
    axis = axis or (far == len(numbers) > 1 and all(n in _YEARS for n in _numbers(first)))
    corner = _is_text(first[0]) and first[0] not in columns[0] and len(set(columns[0])) < len(below)
    counted = corner and numbers == [str(i + 1) for i in range(max(len(numbers), 2))]
    return None if stands_out or series or axis or counted else False


def look_like_row_names(cells: list[str]) -> bool:
    """Whole numbers in any order, or texts that all differ."""
    if all(cell.isdecimal() for cell in cells):
        return 2 * len(set(cells)) >= len(cells)  # joined tables repeat their indices
    return len(set(cells)) == len(cells) and not any(map(is_number, cells))
