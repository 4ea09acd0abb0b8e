"""Whether a table's first row names its columns."""

import re
from collections.abc import Sequence

import numpy as np

from plgd._data.table import MISSING_WORDS

_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[\d.,]*([eEdD][-+]?\d+)?")
_WHOLE = re.compile(r"[-+]?\d{1,15}")
_YEARS = range(1800, 2201)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.strip()))


def numbers_in(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def _is_text(cell: str) -> bool:
    return not (is_number(cell) or cell.lower() in MISSING_WORDS)


def _is_a_series(cells: Sequence[str]) -> bool:
    """Years, or evenly spaced numbers such as wavelengths."""
    try:
        numbers = np.array([cell.replace(",", ".") for cell in cells if is_number(cell)], float)
    except ValueError:
        return False
    steps = np.diff(numbers)
    if not (steps.size and ((steps > 0).all() or (steps < 0).all())):
        return False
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
    return None if stands_out or series else False
