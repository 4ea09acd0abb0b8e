"""Picks a table's label and features."""

import re
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError, unknown
from plgd._core.limits import check_matrix
from plgd._data.categories import indicators, is_text, two_classes
from plgd._data.dataset import Dataset, ReadOptions
from plgd._data.header import look_like_row_names
from plgd._data.numbers import numeric_columns
from plgd._data.table import MISSING, MISSING_LABELS, MISSING_WORDS, Table, folded

# A small or full LIBSVM file is as well off dense, and can then be compiled.
_SMALL_ENTRIES, _FULL = 1_000_000, 0.5
_TOTALS = ("total", "totals", "grand total", "sum", "all", "mean", "average")
_NAMES = re.compile(r"rownames|row\.names|Unnamed: 0(\.\d+)*|\.\.\.1", re.IGNORECASE)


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


def _column(table: Table, name: str) -> int:
    """By its name, or failing that by its position from 1."""
    for spelled in (str.strip, folded, lambda text: folded(text).lstrip("# ")):
        found = [i for i, have in enumerate(table.names) if spelled(have) == spelled(name) != ""]
        if len(found) > 1:
            raise InputError(f"columns {found[0] + 1} and {found[1] + 1} are both named {name!r}")
        if found:
            return found[0]
    if name.strip().isdecimal() and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    if not any(table.names):
        raise InputError(f"the table has no header, so name a column by number, not as {name!r}")
    raise unknown("column", name, filter(None, table.names))


def _columns(table: Table, names: str) -> set[int]:
    listed = [names] if names and names in table.names else names.split(",")
    return {_column(table, name) for name in listed if name.strip()}


def _drop_incomplete(
    table: Table, features: list[int], target: int, classes: bool, lacking: Any
) -> Any:
    """Returns which rows are kept. `lacking` marks those with a gap outside the table."""
    lacking = lacking | table.gaps(target, MISSING_LABELS if classes else MISSING_WORDS)
    for column in features:
        lacking |= table.gaps(column, table.missing_words(column))
    if lacking.all():
        raise InputError("every row has a missing cell; leave the emptiest columns out with ignore")
    table.notes.append(
        f"{lacking.sum():,} of {lacking.size:,} rows had a missing cell, and were dropped"
    )
    table.keep_rows(~lacking)
    return ~lacking


def _note_totals(table: Table) -> None:
    cells = table.columns[0]
    if not isinstance(cells, np.ndarray) and cells[-1].as_py().lower() in _TOTALS:
        line = table.row_numbers[-1]
        table.notes.append(f"row {line} is fitted, though it may hold totals; if so, remove it")


def dataset_from(table: Table, reading: ReadOptions) -> Dataset:
    if not reading.label:
        choices = ", ".join(filter(None, table.names[:30])) or f"1 to {len(table.names)}"
        raise InputError(f"say which column to predict, with label (choices: {choices})")
    target = _column(table, reading.label)
    left_out = {target, *_columns(table, reading.ignore)}
    kept = [i for i in range(len(table.names)) if i not in left_out and not is_padding(table, i)]
    _note_totals(table)
    if reading.drop_missing:
        _drop_incomplete(table, kept, target, reading.classes, False)
    if reading.encode is True:
        texts = {column for column in kept if is_text(table, column)}
    else:
        texts = _columns(table, reading.encode or "")
    wanted = [column for column in kept if column not in texts] + [target] * (not reading.classes)
    numbers = dict(zip(wanted, numeric_columns(table, wanted, reading.decimal), strict=True))
    labels = two_classes(table, target) if reading.classes else numbers[target]
    blocks, names = [], []
    for i in kept:
        block, own = (
            indicators(table, i) if i in texts else (numbers[i], [table.names[i] or str(i + 1)])
        )
        blocks.append(block)
        names += own
        check_matrix(labels.size, len(names))
    if not names:
        raise InputError("no column is left to use as a feature")
    return Dataset(np.column_stack(blocks), labels, names, table.notes)


def _labels(table: Table, reading: ReadOptions) -> Vector:
    return (
        two_classes(table, 0)
        if reading.classes
        else numeric_columns(table, [0], reading.decimal)[0]
    )


def sparse_dataset_from(table: Table, features: Any, first: int, reading: ReadOptions) -> Dataset:
    """`table` holds the labels, and the features are named by their indices from `first`."""
    names = np.arange(first, first + features.shape[1], dtype=np.int32)
    if ignored := [name.strip() for name in reading.ignore.split(",") if name.strip()]:
        for name in ignored:
            if not (name.isdecimal() and first <= int(name) < first + names.size):
                raise InputError(f"unknown column {name!r}; the indices are {first} to {names[-1]}")
        kept = ~np.isin(names, list(map(int, ignored)))
        names, features = names[kept], features[:, kept]
    if not names.size:
        raise InputError("no column is left to use as a feature")
    gaps = np.flatnonzero(np.isnan(features.data))
    rows = np.searchsorted(features.indptr, gaps, "right") - 1
    if reading.drop_missing:
        lacking = np.isin(np.arange(features.shape[0]), rows)
        features = features[_drop_incomplete(table, [], 0, reading.classes, lacking)]
    elif gaps.size:
        place = f"row {table.row_numbers[rows[0]]}, column '{names[features.indices[gaps[0]]]}'"
        raise InputError(f"{place}: the cell {MISSING}")
    entries = features.shape[0] * features.shape[1]
    dense = entries <= _SMALL_ENTRIES or features.nnz > _FULL * entries
    return Dataset(
        features.toarray() if dense else features, _labels(table, reading), names, table.notes
    )
