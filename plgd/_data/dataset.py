"""Picks a table's label and features."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.errors import InputError, unknown
from plgd._data.numbers import numeric_columns
from plgd._data.table import MISSING_WORDS, Table, folded


@dataclass(frozen=True)
class Dataset:
    features: Matrix
    labels: Vector
    names: list[str]
    notes: list[str]  # whatever was skipped or assumed

    def with_intercept(self) -> "Dataset":
        features = np.column_stack((self.features, np.ones(len(self.labels))))
        return dataclasses.replace(self, features=features, names=[*self.names, "(intercept)"])


def _column(table: Table, name: str) -> int:
    """By its name, or failing that by its position from 1."""
    found = [i for i, have in enumerate(table.names) if have == name.strip()] or [
        i for i, have in enumerate(table.names) if folded(have) == folded(name)
    ]
    if len(found) > 1:
        raise InputError(f"columns {found[0] + 1} and {found[1] + 1} are both named {name!r}")
    if found:
        return found[0]
    if name.strip().isdecimal() and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    if not any(table.names):
        raise InputError(f"the table has no header, so name a column by number, not as {name!r}")
    raise unknown("column", name, filter(None, table.names))


def _is_padding(table: Table, column: int) -> bool:
    """An unnamed column that is empty, or that numbers the rows as pandas and R do."""
    cells = table.columns[column]
    if table.names[column] or isinstance(cells, np.ndarray):
        return False
    text = cells.to_pylist()
    numbered = (list(map(str, range(first, first + len(text)))) for first in (0, 1))
    if any(table.names) and text in numbered:
        table.notes.append(f"column {column + 1} numbers the rows, and was left out")
        return True
    if any(text) and any(table.names):
        raise InputError(
            f"column {column + 1} has values but no name. Name it, or leave it out with ignore"
        )
    return not any(text)


def dataset_from(table: Table, label: str, classes: bool, ignore: str, decimal: str) -> Dataset:
    if not label:
        choices = ", ".join(filter(None, table.names[:30])) or f"1 to {len(table.names)}"
        raise InputError(f"say which column to predict, with label (choices: {choices})")
    target = _column(table, label)
    listed = [ignore] if ignore and ignore in table.names else ignore.split(",")
    left_out = {target, *(_column(table, name) for name in listed if name.strip())}
    kept = [i for i in range(len(table.names)) if i not in left_out and not _is_padding(table, i)]
    if not kept:
        raise InputError("no column is left to use as a feature")
    columns = numeric_columns(table, kept if classes else [*kept, target], decimal)
    labels = _two_classes(table, target) if classes else columns.pop()
    names = [table.names[i] or str(i + 1) for i in kept]
    return Dataset(np.column_stack(columns), labels, names, table.notes)


def _class_of(cell: str | float) -> tuple[bool, float, str] | None:
    """A key that sorts, and is the same for 1, 1.0 and +1, or for Yes and yes. None if missing."""
    text = folded(str(cell))
    if text in MISSING_WORDS - {"-"}:
        return None
    try:
        number = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        number = math.nan
    return (False, number, "") if math.isfinite(number) else (True, 0.0, text)


def _two_classes(table: Table, column: int) -> Vector:
    cells = table.columns[column].tolist()
    keys = {cell: _class_of(cell) for cell in dict.fromkeys(cells)}
    rows: dict[tuple[bool, float, str], list[int]] = {}
    for index, cell in enumerate(cells):
        if (key := keys[cell]) is None:
            raise table.error(column, index, "the label is missing. Fill it in, or remove the row")
        rows.setdefault(key, []).append(index)

    def shown(key: tuple[bool, float, str]) -> str:
        return repr(cells[rows[key][0]]) if key[0] else f"{key[1]:g}"

    common = sorted(rows, key=lambda key: -len(rows[key]))
    if len(common) > 2:
        raise table.error(
            column,
            rows[common[2]][0],
            f"{shown(common[2])} is a third class beside {shown(common[0])} and "
            f"{shown(common[1])}; logistic regression takes two",
        )
    if len(common) < 2:
        raise table.error(column, 0, f"every label is {shown(common[0])}; two classes are needed")
    negative, positive = sorted(common)
    table.notes.append(f"class {shown(positive)} is +1, and class {shown(negative)} is -1")
    labels = np.full(len(cells), -1.0)
    labels[rows[positive]] = 1.0
    return labels
