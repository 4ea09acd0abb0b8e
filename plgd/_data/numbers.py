"""Cells of text as numbers, whichever decimal and thousands marks they use."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plgd._core.contracts import Vector
from plgd._data.table import LARGEST_NUMBER, MISSING, MISSING_WORDS, TOO_LARGE, Table

_PLAIN = r"^[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][-+]?[0-9]+)?$"
# 1.234 or 1,234: a fraction, or a whole number with a thousands mark.
_EITHER = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_GROUPED = re.compile(
    r"([-+]?[1-9]\d{0,2}([.,' ’\xa0\u202f\u2009])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?",
    re.ASCII,
)
_WORDS = {"true": 1.0, "false": 0.0}
_MARKS = {"point": ".", "comma": ","}


@dataclass
class _Column:
    values: Vector  # with each doubtful cell read as a fraction
    doubtful: dict[str, np.ndarray]  # by mark, the cells that fit _EITHER
    decimal_marks: set[str]  # those that other cells prove
    thousands_marks: set[str]
    has_whole_numbers: bool


def _mask(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _first_reading(table: Table, column: int) -> _Column:
    cells = pc.replace_substring(table.columns[column], "−", "-")
    plain, either = _mask(cells, _PLAIN), _mask(cells, _EITHER)
    marked = {m: pc.match_substring(cells, m).to_numpy(zero_copy_only=False) & plain for m in ".,"}
    text = pc.if_else(plain, cells, pa.scalar("0", cells.type))
    for written, read in ((",", "."), ("d", "e"), ("D", "e")):
        text = pc.replace_substring(text, written, read)
    reading = _Column(
        values=pc.cast(text, pa.float64()).to_numpy().copy(),
        doubtful={m: np.flatnonzero(has & either) for m, has in marked.items()},
        decimal_marks={m for m, has in marked.items() if (has & ~either).any()},
        thousands_marks=set(),
        has_whole_numbers=bool((plain & ~marked["."] & ~marked[","]).any()),
    )
    others = np.flatnonzero(~plain)
    for index, cell in zip(others, cells.take(others).to_pylist(), strict=True):
        if grouped := _GROUPED.fullmatch(cell):
            whole, thousands, decimal, fraction = grouped.groups("")
            reading.values[index] = float(f"{whole.replace(thousands, '')}.{fraction}")
            reading.thousands_marks.add(thousands)
            reading.decimal_marks.update(decimal)
        elif cell.lower() in _WORDS:
            reading.values[index] = _WORDS[cell.lower()]
        elif cell.lower() in MISSING_WORDS:
            reading.values[index] = np.nan
        else:
            raise table.error(
                column,
                index,
                f"{cell[:60]!r} is not a number. Correct it, name the column in encode "
                "(--encode) to use its levels, or leave it out with ignore",
            )
    return reading


def numeric_columns(table: Table, wanted: list[int], decimal: str) -> list[Vector]:
    """The file is read as a whole: one cell that proves a mark's meaning settles it for others."""
    readings = {
        i: _first_reading(table, i) for i in wanted if not isinstance(table.columns[i], np.ndarray)
    }
    decimal_marks = {mark for reading in readings.values() for mark in reading.decimal_marks}
    thousands_marks = {mark for reading in readings.values() for mark in reading.thousands_marks}
    for column, reading in readings.items():
        for mark, cells in reading.doubtful.items():
            if cells.size == 0:
                continue
            if decimal:
                is_decimal = mark == _MARKS[decimal]
            elif mark in thousands_marks and mark not in decimal_marks:
                is_decimal = False
            elif mark not in thousands_marks and _shown_decimal(
                mark, reading, decimal_marks, table
            ):
                is_decimal = True
            else:
                cell = table.columns[column][cells[0]].as_py()
                raise table.error(
                    column,
                    cells[0],
                    f"{cell!r} is ambiguous: it is {cell.replace(mark, '.')} or "
                    f"{cell.replace(mark, '')}. Set decimal to point or comma",
                )
            if not is_decimal:
                reading.values[cells] = np.round(1000.0 * reading.values[cells])

    columns = [readings[i].values if i in readings else table.columns[i] for i in wanted]
    for column, values in zip(wanted, columns, strict=True):
        if (bad := np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))).size:
            missing = f"the cell {MISSING}"
            raise table.error(column, bad[0], missing if np.isnan(values[bad[0]]) else TOO_LARGE)
    return columns


def _shown_decimal(mark: str, reading: _Column, in_file: set[str], table: Table) -> bool:
    if reading.decimal_marks or in_file:
        return (reading.decimal_marks or in_file) == {mark}
    if table.delimiter == ",":
        return mark == "."
    # Beside 950, 1.234 may well be a whole number too.
    return mark == ("," if table.delimiter == ";" else ".") and not reading.has_whole_numbers
