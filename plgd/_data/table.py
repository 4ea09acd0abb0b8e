"""A file's cells, before they are read as numbers or as categories."""

import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plgd._core.errors import InputError

MISSING_WORDS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "?", "-", "."))
# Classes are often written + and -, so a dash does not mark a missing class.
MISSING_CLASS_WORDS = MISSING_WORDS - {"-"}
IS_MISSING = "is missing. Fill it in, or drop such rows with drop_missing (--drop-missing)"
# These are all the white space of Unicode, the zero-width space and the byte-order mark.
_PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\ufeff"


def trim(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells, _PADDING)


def normalise_name(name: str) -> str:
    """Return the name in a form that ignores case, spacing and invisible characters."""
    visible = "".join(c for c in name if unicodedata.category(c) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible).casefold().split())


@dataclass
class RawTable:
    names: list[str]  # They are empty if the file has no header.
    columns: list[Any]  # Each is an Arrow array of trimmed text, or a NumPy array of float64.
    row_numbers: np.ndarray  # These count as an editor or a spreadsheet does, for messages.
    delimiter: str = ","
    notes: list[str] = field(default_factory=list)

    def holds_text(self, column: int) -> bool:
        return not isinstance(self.columns[column], np.ndarray)

    def name_or_number(self, column: int) -> str:
        return self.names[column] or str(column + 1)

    def error(self, column: int, row: Any, problem: str) -> InputError:
        """Return an error that says where the cell is. Both positions count from 0."""
        name = repr(self.names[column]) if self.names[column] else column + 1
        return InputError(f"row {self.row_numbers[row]}, column {name}: {problem}")

    def missing_words(self, column: int) -> frozenset[str]:
        """Return the words that mark a missing cell. In a column that has +, a dash is a level."""
        if self.holds_text(column) and self.holds_one_of(column, frozenset({"+"})).any():
            return MISSING_CLASS_WORDS
        return MISSING_WORDS

    def holds_one_of(self, column: int, words: frozenset[str]) -> np.ndarray:
        """Return a mask of the rows whose cell is NaN or one of `words`."""
        cells = self.columns[column]
        if not self.holds_text(column):
            return np.isnan(cells)
        found = pc.is_in(pc.utf8_lower(cells), pa.array(words, cells.type))
        return found.to_numpy(zero_copy_only=False)

    def keep_rows(self, mask: np.ndarray) -> None:
        if mask.all():
            return
        self.columns = [cells.take(np.flatnonzero(mask)) for cells in self.columns]
        self.row_numbers = self.row_numbers[mask]
