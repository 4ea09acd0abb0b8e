"""Turns categorical columns into numbers: a label's two classes, and a feature's levels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.limits import check_matrix
from plgd._data.dataset import ReadOptions
from plgd._data.numbers import BOOLEANS, NumberReader, is_number, is_ungrouped_number
from plgd._data.table import (
    IS_MISSING,
    MISSING_WORDS,
    RawTable,
    normalise_name,
)

_LEVELS_ALWAYS_ALLOWED = 20
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060\ufeff]")
_CODE = re.compile(r"[0-9]+[A-Za-z][0-9]+")
# Amounts come with these, as in $1,200, 12%, (300) and 1_200.
_AROUND_AMOUNTS = re.compile(r"[$€£¥₹%()_`´\s]")


class _Level(NamedTuple):
    name: str
    shown: str  # Messages show a name in quotes, unless it is a number.
    rows: list[int]


def _normalise_level(cell: str) -> str:
    """Return the text in a form that ignores spacing and invisible characters, but not case."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).split())


def _number_name(value: Decimal, spelling: str) -> str:
    """Return the value's shortest exact form, or the file's spelling of a long or grouped one."""
    shortest = repr(float(value) + 0.0).removesuffix(".0")
    if is_ungrouped_number(spelling) and Decimal(shortest) == value:
        return shortest
    return spelling


def _cells_as_text(table: RawTable, column: int) -> list[str]:
    cells = table.columns[column]
    if table.holds_text(column):
        return cells.to_pylist()
    # Parquet's float32 0.1 is 0.10000000149 in float64, but its level should be named 0.1.
    if np.abs(cells).max() < 1e6 and (cells.astype(np.float32) == cells).all():
        cells = cells.astype(np.float32)
    return list(map(str, cells))


def _find_levels(
    table: RawTable, column: int, reader: NumberReader, normalise: Callable[[str], str]
) -> list[_Level]:
    """Return a column's levels: first the numbers by value, and then the texts in order.

    Cells are the same level if they are the same number, or the same text after `normalise`.
    """
    cells = _cells_as_text(table, column)
    spellings = {cell: _normalise_level(cell) for cell in dict.fromkeys(cells)}
    numbers = list(filter(is_number, spellings.values()))
    if len(numbers) < len(spellings):
        # Beside 1A2, the cells 1D2 and 1E2 are codes, and not two ways to write 100.
        numbers = [number for number in numbers if not _CODE.fullmatch(number)]
    values = reader.level_values(column, numbers)
    keys = {cell: values.get(text, normalise(text)) for cell, text in spellings.items()}
    rows = defaultdict(list)
    for row, cell in enumerate(cells):
        rows[keys[cell]].append(row)

    levels = []
    for key in sorted(rows, key=lambda key: (isinstance(key, str), key)):
        spelling = spellings[cells[rows[key][0]]]
        if isinstance(key, str):
            levels.append(_Level(spelling, repr(spelling), rows[key]))
            continue
        name = _number_name(key, spelling)
        levels.append(_Level(name, name, rows[key]))
        if len(merged := sorted({spellings[cells[row]] for row in rows[key]})) > 1:
            table.notes.append(
                f"in column {table.name_or_number(column)!r}, "
                f"{' and '.join(map(repr, merged))} were read as the same number"
            )
    return levels


def _refuse_missing(table: RawTable, column: int, words: frozenset[str], noun: str) -> None:
    if (missing := np.flatnonzero(table.holds_one_of(column, words))).size:
        problem = f"the {noun} {IS_MISSING}"
        if table.holds_text(column) and (word := table.columns[column][missing[0]].as_py()):
            problem += f". If {word!r} is a level, name it in not_missing (--not-missing)"
        raise table.error(column, missing[0], problem)


def _refuse_differing_case(table: RawTable, column: int, levels: list[_Level]) -> None:
    seen: dict[str, _Level] = {}
    for level in sorted(levels, key=lambda level: level.rows[0]):
        if (other := seen.setdefault(level.name.casefold(), level)) is not level:
            raise table.error(
                column,
                level.rows[0],
                f"{level.shown} and {other.shown} differ only in case. Say whether they are one "
                "level or two with case, ignore or keep (--case)",
            )


def encode_classes(
    table: RawTable, column: int, reader: NumberReader, missing: frozenset[str]
) -> Vector:
    """Return labels of -1 for the first of the column's two classes, and +1 for the second."""
    _refuse_missing(table, column, missing, "label")
    classes = _find_levels(table, column, reader, normalise_name)
    if len(classes) == 1:
        # Yes and yes are one class, unless case is all that could tell two classes apart.
        classes = _find_levels(table, column, reader, _normalise_level)
    if len(classes) == 1:
        raise table.error(column, 0, f"every label is {classes[0].shown}; two classes are needed")
    if len(classes) > 2:
        by_count = sorted(classes, key=lambda level: (-len(level.rows), level.rows[0]))
        first, second, third = by_count[:3]
        raise table.error(
            column,
            third.rows[0],
            f"{third.shown} is a third class beside {first.shown} and {second.shown}; "
            "logistic regression takes two",
        )
    negative, positive = classes
    table.notes.append(f"class {positive.shown} is +1, and class {negative.shown} is -1")
    labels = np.full(len(table.row_numbers), -1.0)
    labels[positive.rows] = 1.0
    return labels


def is_categorical(table: RawTable, column: int) -> bool:
    """Return whether a column is mostly words. A few words among numbers are likely mistakes."""
    if not table.holds_text(column):
        return False
    counts = {
        entry["values"]: entry["counts"]
        for entry in table.columns[column].value_counts().to_pylist()
        if entry["values"].lower() not in MISSING_WORDS and entry["values"].lower() not in BOOLEANS
    }
    total = sum(counts.values())
    if 2 * sum(count for cell, count in counts.items() if is_number(cell)) >= total:
        return False
    # Amounts such as $1,200 are measurements, unless the same few recur as doses or rates do.
    are_amounts = all(_is_amount(cell) for cell in counts)
    return not (are_amounts and 2 * len(counts) > total)


def _is_amount(cell: str) -> bool:
    parts = _AROUND_AMOUNTS.sub(" ", cell).split()
    return is_number("".join(parts)) or (bool(parts) and all(map(is_number, parts)))


def encode_levels(
    table: RawTable, column: int, reader: NumberReader, options: ReadOptions
) -> tuple[Matrix, list[str]]:
    """Return a feature of 0 and 1 for each level but the first, and the features' names."""
    _refuse_missing(table, column, table.missing_words(column) - options.levels, "cell")
    levels = _find_levels(table, column, reader, _normalise_level)
    if options.case == "ignore":
        levels = _find_levels(table, column, reader, lambda text: _normalise_level(text).casefold())
    elif not options.case:
        _refuse_differing_case(table, column, levels)
    row_count, name = len(table.row_numbers), table.name_or_number(column)
    if len(levels) > max(_LEVELS_ALWAYS_ALLOWED, row_count // 2):
        raise table.error(
            column,
            0,
            f"{len(levels):,} levels in {row_count:,} rows are too many to encode, and may only "
            "name the rows. Leave the column out with ignore (--ignore)",
        )
    check_matrix(row_count, len(levels))
    baseline, *others = levels
    matrix = np.zeros((row_count, len(others)))
    for position, level in enumerate(others):
        matrix[level.rows, position] = 1.0
    noun = "feature" if len(others) == 1 else "features"
    table.notes.append(
        f"column {name!r} has {len(levels):,} levels, and was encoded as {len(others):,} {noun} "
        f"against {baseline.name!r}"
    )
    return matrix, [f"{name}={level.name}" for level in others]
