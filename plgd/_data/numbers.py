"""What counts as a number, and which number it is. Every reader of data files asks here."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._data.dataset import FormatError
from plgd._data.table import IS_MISSING, MISSING_WORDS, RawTable

# Arrow matches this pattern too, so it uses only what RE2 and Python's re have in common.
_UNGROUPED = re.compile(r"[-+−]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eEdD][-+−]?[0-9]{1,4})?")
# These have thousands marks, as in 1,234.5, 1 234,5, 1'234 and the Indian 1,23,456.
_GROUPED = re.compile(
    r"[-+−]?[1-9][0-9]{0,2}(?P<thousands>[.,'’ʼ \xa0\u2007\u2009\u202f])"
    r"([0-9]{2,3}(?P=thousands))*[0-9]{3}((?!(?P=thousands))(?P<decimal>[.,])[0-9]*)?"
)
# 1.234 and 1,234 fit both patterns, so only the rest of the file can say what they are.
_AMBIGUOUS = r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_PYTHON_SYMBOLS = {"−": "-", ",": ".", "d": "e", "D": "e"}
_TO_PYTHON = str.maketrans(_PYTHON_SYMBOLS)

BOOLEANS = {"true": 1.0, "false": 0.0}
LARGEST_NUMBER = 1e150
TOO_LARGE = "the number is infinite, or too large to square"


def is_number(cell: str) -> bool:
    return is_ungrouped_number(cell.strip()) or bool(_GROUPED.fullmatch(cell.strip()))


def is_ungrouped_number(cell: str) -> bool:
    return bool(_UNGROUPED.fullmatch(cell))


def count_numbers(cells: Iterable[str]) -> int:
    return sum(map(is_number, cells))


def python_spelling(number: str) -> str:
    """Return the number as `float` and `Decimal` take it. An ambiguous one becomes a fraction."""
    if not is_ungrouped_number(number) and (grouped := _GROUPED.fullmatch(number)):
        number = number.replace(grouped["thousands"], "")
    return number.translate(_TO_PYTHON)


@dataclass
class _ParsedColumn:
    values: Vector  # Ambiguous cells are read as fractions, and missing ones as NaN.
    ambiguous: dict[str, np.ndarray]  # The positions of the ambiguous cells with each mark.
    # The other cells prove that these marks are in use.
    decimal_marks: set[str]
    thousands_marks: set[str]
    has_whole_numbers: bool
    not_numbers: list[int]


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, f"^{pattern}$").to_numpy(zero_copy_only=False)


def _parse(cells: pa.Array) -> _ParsedColumn:
    """Parse the ungrouped numbers all at once in Arrow, and the other cells one by one."""
    try:
        values = pc.cast(cells, pa.float64()).to_numpy()
        ungrouped, marks = ~np.isnan(values), "."
    except pa.ArrowInvalid:  # Some cell is not spelt as Python would.
        ungrouped, marks = _matches(cells, _UNGROUPED.pattern), ".,"
        text = pc.if_else(ungrouped, cells, pa.scalar("nan", cells.type))
        for symbol, replacement in _PYTHON_SYMBOLS.items():
            text = pc.replace_substring(text, symbol, replacement)
        values = pc.cast(text, pa.float64()).to_numpy()
    has_mark = {mark: np.full(len(cells), False) for mark in ".,"}
    for mark in marks:
        has_mark[mark] = pc.match_substring(cells, mark).to_numpy(zero_copy_only=False) & ungrouped
    # Only a number with three decimals can be ambiguous, and arithmetic is quicker than a pattern.
    small = np.where(np.abs(values) < 1000, values, 0.5e-3)
    ambiguous = np.abs(np.round(small, 3) - small) < 1e-9
    ambiguous[ambiguous] = _matches(cells.filter(ambiguous), _AMBIGUOUS)
    parsed = _ParsedColumn(
        values=values.copy(),
        ambiguous={mark: np.flatnonzero(has_mark[mark] & ambiguous) for mark in ".,"},
        decimal_marks={mark for mark in ".," if (has_mark[mark] & ~ambiguous).any()},
        thousands_marks=set(),
        has_whole_numbers=bool((ungrouped & ~has_mark["."] & ~has_mark[","]).any()),
        not_numbers=[],
    )
    others = np.flatnonzero(~ungrouped)
    for row, cell in zip(others, cells.take(others).to_pylist(), strict=True):
        if grouped := _GROUPED.fullmatch(cell):
            parsed.values[row] = float(python_spelling(cell))
            parsed.thousands_marks.add(grouped["thousands"])
            if grouped["decimal"]:
                parsed.decimal_marks.add(grouped["decimal"])
        elif cell.lower() in BOOLEANS:
            parsed.values[row] = BOOLEANS[cell.lower()]
        elif cell.lower() not in MISSING_WORDS:
            parsed.not_numbers.append(int(row))
            break
    return parsed


class NumberReader:
    """Reads a table's numbers. One cell that shows what a mark means settles it for the others."""

    def __init__(self, table: RawTable, numeric_columns: list[int], decimal: str) -> None:
        self.table = table
        self.given_mark = {"point": ".", "comma": ","}.get(decimal)
        self.parsed: dict[int, _ParsedColumn] = {}
        self.decimal_marks: set[str] = set()
        self.thousands_marks: set[str] = set()
        for column in filter(table.holds_text, numeric_columns):
            parsed = self.parsed[column] = _parse(table.columns[column])
            if parsed.not_numbers:
                raise self._not_a_number_error(column, parsed.not_numbers[0])
            self.decimal_marks |= parsed.decimal_marks
            self.thousands_marks |= parsed.thousands_marks

    def values(self, column: int) -> Vector:
        """Return one of the numeric columns. A missing, huge or ambiguous cell is an error."""
        values = self.table.columns[column]
        if parsed := self.parsed.get(column):
            values = parsed.values.copy()
            for mark, rows in parsed.ambiguous.items():
                is_decimal = self._is_decimal_mark(mark, parsed)
                if rows.size and is_decimal is None:
                    raise self._ambiguity_error(column, rows[0], mark)
                if not is_decimal:
                    values[rows] = np.round(1000.0 * values[rows])
        if (bad := np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))).size:
            problem = f"the cell {IS_MISSING}" if np.isnan(values[bad[0]]) else TOO_LARGE
            raise self.table.error(column, bad[0], problem)
        return values

    def level_values(self, column: int, numbers: list[str]) -> dict[str, Decimal]:
        """Return the exact value of each of `numbers`, which are cells of a categorical column.

        Levels need only be told apart, so an ambiguous number is an error only where one of its
        two readings would make it equal to another level.
        """
        values = {cell: Decimal(python_spelling(cell)) for cell in numbers}
        if not self.table.holds_text(column):
            return values
        parsed = _parse(pa.array(numbers, pa.large_string()))
        decimal_marks = parsed.decimal_marks or self.decimal_marks
        if not decimal_marks and self.table.delimiter == ",":
            decimal_marks = {"."}
        for mark, positions in parsed.ambiguous.items():
            is_decimal = self._is_decimal_mark(mark, parsed)
            if is_decimal is None and decimal_marks and mark not in decimal_marks:
                is_decimal = False
            ambiguous = {numbers[position] for position in positions}
            others = {value for cell, value in values.items() if cell not in ambiguous}
            for cell in sorted(ambiguous):
                if is_decimal is None and others & {values[cell], 1000 * values[cell]}:
                    row = self.table.columns[column].index(cell).as_py()
                    raise self._ambiguity_error(column, row, mark)
                if is_decimal is False:
                    values[cell] *= 1000
        return values

    def _is_decimal_mark(self, mark: str, column: _ParsedColumn) -> bool | None:
        """Return True for a decimal mark, False for a thousands mark, and None if in doubt."""
        if self.given_mark:
            return mark == self.given_mark
        if mark in self.thousands_marks | column.thousands_marks:
            return None if mark in self.decimal_marks | column.decimal_marks else False
        if proved := column.decimal_marks or self.decimal_marks:
            return True if proved == {mark} else None
        # With no other evidence, take the mark that usually goes with the delimiter. Beside 950,
        # though, 1.234 may well be a whole number too, unless commas separate the cells.
        usual_mark = "," if self.table.delimiter == ";" else "."
        may_be_whole = column.has_whole_numbers and self.table.delimiter != ","
        return True if mark == usual_mark and not may_be_whole else None

    def _ambiguity_error(self, column: int, row: int, mark: str) -> InputError:
        cell = self.table.columns[column][row].as_py()
        return self.table.error(
            column,
            row,
            f"{cell!r} is ambiguous: it is {cell.replace(mark, '.')} or {cell.replace(mark, '')}. "
            "Set decimal (--decimal) to point or comma",
        )

    def _not_a_number_error(self, column: int, row: int) -> InputError:
        cell = self.table.columns[column][row].as_py()
        error = self.table.error(
            column,
            row,
            f"{cell[:60]!r} is not a number. Correct it, name the column in encode (--encode) to "
            "use its levels, or leave it out with ignore (--ignore)",
        )
        # A delimiter or a colon beside a digit suggests that the rows were split wrongly.
        if re.search(r"[0-9][\s,;|:]|[\s,;|:][0-9]", cell):
            return FormatError(str(error))
        return error
