"""Picks the label and the features from a table's columns."""

import re
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError, unknown
from plgd._core.limits import check_matrix
from plgd._data.categories import encode_classes, encode_levels, is_categorical
from plgd._data.dataset import Dataset, FormatError, ReadOptions
from plgd._data.header import look_like_row_names, normalise_header
from plgd._data.numbers import NumberReader
from plgd._data.table import (
    IS_MISSING,
    MISSING_CLASS_WORDS,
    MISSING_WORDS,
    RawTable,
    normalise_name,
)
from plgd._data.totals import named_as_totals, rows_to_keep, sums_the_others

# A LIBSVM file that is small or mostly full is made dense, since dense problems can be compiled.
_MAX_SMALL_ENTRIES = 1_000_000
_MAX_SPARSE_DENSITY = 0.5
# pandas and R give these names to a column of row names.
_ROW_NAME_HEADERS = re.compile(r"rownames|row\.names|Unnamed: 0(\.\d+)*|\.\.\.1", re.IGNORECASE)


def dataset_from_table(table: RawTable, options: ReadOptions) -> Dataset:
    if not options.label:
        choices = ", ".join(filter(None, table.names[:30])) or f"1 to {len(table.names)}"
        raise FormatError(f"say which column to predict, with label (choices: {choices})")
    label = _find_column(table, options.label)
    features = _feature_columns(table, {label, *_find_columns(table, options.ignore)})
    if options.encode is True:
        categorical = {column for column in features if is_categorical(table, column)}
    else:
        categorical = _find_columns(table, options.encode or "")
    if options.drop_missing:
        incomplete = table.holds_one_of(label, _missing_in_label(options))
        for column in features:
            words = table.missing_words(column)
            words -= options.levels if column in categorical else set()
            incomplete |= table.holds_one_of(column, words)
        _drop_incomplete_rows(table, incomplete)
    table.keep_rows(rows_to_keep(table, named_as_totals(table), options.totals))

    numeric = [column for column in features if column not in categorical]
    labels, reader = _read_labels(table, label, numeric, options)
    blocks, names = [], []
    for column in features:
        if column in categorical:
            block, block_names = encode_levels(table, column, reader, options)
        else:
            block, block_names = reader.values(column), [table.name_or_number(column)]
        blocks.append(block)
        names += block_names
        check_matrix(labels.size, len(names))
    if not names:
        raise FormatError("no column is left to use as a feature")
    numbers = [block for block in blocks if block.ndim == 1] + [labels] * (not options.classes)
    kept = rows_to_keep(table, sums_the_others(numbers, labels.size), options.totals)
    X = np.vstack([block.T for block in blocks]).T.copy()  # This is quicker than by columns.
    return Dataset(X if kept.all() else X[kept], labels[kept], names, table.notes)


def dataset_from_sparse(
    table: RawTable, features: Any, first: int, options: ReadOptions
) -> Dataset:
    """Join a table of labels to a CSR array, whose columns are named by indices from `first`."""
    names = np.arange(first, first + features.shape[1], dtype=np.int32)
    if ignored := [name.strip() for name in options.ignore.split(",") if name.strip()]:
        last = first + names.size - 1
        for name in ignored:
            if not (name.isdecimal() and first <= int(name) <= last):
                raise FormatError(f"unknown column {name!r}; the indices are {first} to {last}")
        kept = ~np.isin(names, list(map(int, ignored)))
        names, features = names[kept], features[:, kept]
    if not names.size:
        raise FormatError("no column is left to use as a feature")

    missing = np.flatnonzero(np.isnan(features.data))
    rows_with_missing = np.searchsorted(features.indptr, missing, "right") - 1
    if options.drop_missing:
        incomplete = table.holds_one_of(0, _missing_in_label(options))
        incomplete[rows_with_missing] = True
        _drop_incomplete_rows(table, incomplete)
        features = features[~incomplete]
    elif missing.size:
        row, name = table.row_numbers[rows_with_missing[0]], names[features.indices[missing[0]]]
        raise InputError(f"row {row}, column '{name}': the cell {IS_MISSING}")

    entries = features.shape[0] * features.shape[1]
    if entries <= _MAX_SMALL_ENTRIES or features.nnz > _MAX_SPARSE_DENSITY * entries:
        features = features.toarray()
    labels, _ = _read_labels(table, 0, [], options)
    return Dataset(features, labels, names, table.notes)


def _find_column(table: RawTable, name: str) -> int:
    """Return the position of the column that has this name, or else this number from 1."""
    for normalise in (str.strip, normalise_name, normalise_header):
        wanted = normalise(name)
        found = [i for i, other in enumerate(table.names) if wanted and normalise(other) == wanted]
        if len(found) > 1:
            raise InputError(f"columns {found[0] + 1} and {found[1] + 1} are both named {name!r}")
        if found:
            return found[0]
    width = len(table.names)
    if re.fullmatch(r"-?[0-9]{1,9}", name.strip()):
        if 1 <= int(name) <= width:
            return int(name) - 1
        problem = f"there is no column {int(name)}: the table has {width} columns, numbered from 1"
        if any(table.names):
            problem += f" ({', '.join(table.names[:30])})"
        raise FormatError(problem)
    if not any(table.names):
        raise FormatError(
            f"the table has no header, so name a column by number, from 1 to {width}, "
            f"not as {name!r}"
        )
    raise FormatError(str(unknown("column", name, filter(None, table.names))))


def _find_columns(table: RawTable, names: str) -> set[int]:
    """Return the positions of a comma-separated list of columns, or of one named with a comma."""
    listed = [names] if names in table.names else names.split(",")
    return {_find_column(table, name) for name in listed if name.strip()}


def _feature_columns(table: RawTable, left_out: set[int]) -> list[int]:
    """Return the columns that are not left out, not row names, and not both empty and unnamed."""
    features = []
    for column, name in enumerate(table.names):
        if column in left_out:
            continue
        if _ROW_NAME_HEADERS.fullmatch(name):
            table.notes.append(f"column {name!r} names or numbers the rows, and was left out")
        elif name or not table.holds_text(column):
            features.append(column)
        elif not any(cells := table.columns[column].to_pylist()):
            continue
        elif not any(table.names):
            features.append(column)
        elif _counts_rows(cells) or (column == 0 and look_like_row_names(cells)):
            table.notes.append(f"column {column + 1} names or numbers the rows, and was left out")
        else:
            raise InputError(
                f"column {column + 1} has values but no name. "
                "Name it, or leave it out with ignore (--ignore)"
            )
    return features


def _counts_rows(cells: list[str]) -> bool:
    numbers = list(map(str, range(len(cells) + 1)))
    return cells in (numbers[:-1], numbers[1:])


def _missing_in_label(options: ReadOptions) -> frozenset[str]:
    return MISSING_CLASS_WORDS - options.levels if options.classes else MISSING_WORDS


def _drop_incomplete_rows(table: RawTable, incomplete: np.ndarray) -> None:
    if incomplete.all():
        raise InputError("every row has a missing cell; leave the emptiest columns out with ignore")
    table.notes.append(
        f"{incomplete.sum():,} of {incomplete.size:,} rows had a missing cell, and were dropped"
    )
    table.keep_rows(~incomplete)


def _read_labels(
    table: RawTable, label: int, numeric_features: list[int], options: ReadOptions
) -> tuple[Vector, NumberReader]:
    """Return the labels, and a reader that has seen all of the table's numeric columns."""
    if options.classes:
        reader = NumberReader(table, numeric_features, options.decimal)
        return encode_classes(table, label, reader, _missing_in_label(options)), reader
    reader = NumberReader(table, [*numeric_features, label], options.decimal)
    return reader.values(label), reader
