"""Text as numbers: a label's two classes, and a feature's levels."""

import math

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.limits import check_matrix
from plgd._data.header import is_number
from plgd._data.table import MISSING, MISSING_LABELS, MISSING_WORDS, Table, folded

_Key = tuple[bool, float, str]
_FEW_LEVELS = 20


def _key_of(cell: str | float, fold: bool) -> _Key:
    """It sorts, and is the same for 1, 1.0 and +1; with `fold`, also for Yes and yes."""
    text = folded(str(cell)) if fold else str(cell)
    try:
        number = float(text.replace("−", "-").replace(",", "."))
    except ValueError:
        number = math.nan
    return (False, number, "") if math.isfinite(number) else (True, 0.0, text)


def _levels(table: Table, column: int, what: str) -> tuple[dict[_Key, list[int]], dict[_Key, str]]:
    """Each level's rows, and its first spelling."""
    cells = table.columns[column].tolist()
    keys = {cell: _key_of(cell, fold=what == "label") for cell in dict.fromkeys(cells)}
    if len(set(keys.values())) == 1:  # so case is all that tells two classes apart
        keys = {cell: _key_of(cell, fold=False) for cell in keys}
    missing = MISSING_LABELS if what == "label" else table.missing_words(column)
    rows: dict[_Key, list[int]] = {}
    for index, cell in enumerate(cells):
        if (key := keys[cell])[0] and key[2].lower() in missing:
            raise table.error(column, index, f"the {what} {MISSING}")
        rows.setdefault(key, []).append(index)
    return rows, {key: cells[own[0]] if key[0] else f"{key[1]:g}" for key, own in rows.items()}


def two_classes(table: Table, column: int) -> Vector:
    rows, spellings = _levels(table, column, "label")
    shown = {key: repr(text) if key[0] else text for key, text in spellings.items()}
    common = sorted(rows, key=lambda key: -len(rows[key]))
    if len(common) > 2:
        raise table.error(
            column,
            rows[common[2]][0],
            f"{shown[common[2]]} is a third class beside {shown[common[0]]} and "
            f"{shown[common[1]]}; logistic regression takes two",
        )
    if len(common) < 2:
        raise table.error(column, 0, f"every label is {shown[common[0]]}; two classes are needed")
    negative, positive = sorted(common)
    table.notes.append(f"class {shown[positive]} is +1, and class {shown[negative]} is -1")
    labels = np.full(len(table.row_numbers), -1.0)
    labels[rows[positive]] = 1.0
    return labels


def is_text(table: Table, column: int) -> bool:
    """Where most cells are numbers, the others are likelier slips than levels."""
    cells = table.columns[column]
    if isinstance(cells, np.ndarray):
        return False
    counts = {found["values"]: found["counts"] for found in cells.value_counts().to_pylist()}
    known = MISSING_WORDS | {"true", "false"}
    words = sum(n for cell, n in counts.items() if not (is_number(cell) or cell.lower() in known))
    return words > sum(n for cell, n in counts.items() if is_number(cell))


def indicators(table: Table, column: int) -> tuple[Matrix, list[str]]:
    """A column of 0 and 1 for each level but the first in order, and their names."""
    rows, spellings = _levels(table, column, "cell")
    count, name = len(table.row_numbers), table.names[column] or str(column + 1)
    if len(rows) > max(_FEW_LEVELS, count // 2):
        why = f"its {len(rows):,} levels in {count:,} rows name the rows. Leave it out with ignore"
        raise table.error(column, 0, why)
    check_matrix(count, len(rows))
    base, *others = sorted(rows)
    matrix = np.zeros((count, len(others)))
    for index, key in enumerate(others):
        matrix[rows[key], index] = 1.0
    table.notes.append(
        f"column {name!r} has {len(rows):,} levels, and was encoded as {len(others):,} "
        f"feature{'s' * (len(others) != 1)} against {spellings[base]!r}"
    )
    return matrix, [f"{name}={spellings[key]}" for key in others]
