"""A file's cells, before they are read as numbers."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plgd._core.errors import InputError

MISSING_WORDS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "?", "-", "."))
MISSING_LABELS = MISSING_WORDS - {"-"}  # which is a class or a level, beside +
MISSING = "is missing. Fill it in, or drop such rows with drop_missing (--drop-missing)"
LARGEST_NUMBER = 1e150
TOO_LARGE = "the number is infinite, or too large to square"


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

    def missing_words(self, column: int) -> frozenset[str]:
        signs = self.gaps(column, frozenset("+")).any()
        return MISSING_LABELS if signs else MISSING_WORDS

    def gaps(self, column: int, words: frozenset[str]) -> np.ndarray:
        cells = self.columns[column]
        if isinstance(cells, np.ndarray):
            return np.isnan(cells)
        found = pc.is_in(pc.utf8_lower(cells), pa.array(words, cells.type))
        return found.to_numpy(zero_copy_only=False)

    def keep_rows(self, kept: np.ndarray) -> None:
        self.columns = [
            c[kept] if isinstance(c, np.ndarray) else c.filter(kept) for c in self.columns
        ]
        self.row_numbers = self.row_numbers[kept]
