"""A file's cells, before they are read as numbers."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plgd._core.errors import InputError

MISSING_WORDS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "?", "-", "."))


def folded(name: str) -> str:
    """A name without the differences that people do not see or mean."""
    visible = "".join(c for c in name if unicodedata.category(c) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


@dataclass
class Table:
    names: list[str]
    columns: list[Any]  # each a float64 NumPy array, or an Arrow array of trimmed text
    row_numbers: np.ndarray  # as an editor or a spreadsheet shows them
    delimiter: str = ","
    notes: list[str] = field(default_factory=list)

    def error(self, column: int, index: Any, problem: str) -> InputError:
        name = repr(self.names[column]) if self.names[column] else column + 1
        return InputError(f"row {self.row_numbers[index]}, column {name}: {problem}")
