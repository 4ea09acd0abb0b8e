"""A table apart from its format, and the way that numbers are shown."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plgd._store.tables import SCALED

NONE = "–"
MARKS = {
    "*": "Some runs hit a budget before their stop rule, so the counts are lower bounds.",
    "‡": "Some runs failed; runs.csv has each one's status.",
    "†": "It ran as plain Python.",
}


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    header: list[tuple[str, str]]  # Each column's group, which may be "", and its title.
    rows: list[list[str]]
    key_columns: int  # This many columns on the left name the row.
    notes: list[str]
    data: pd.DataFrame  # The same table in numbers, for the CSV file.

    @property
    def has_headings(self) -> bool:
        """With a setting and a solver to name each row, the setting is a heading above its rows."""
        return [title for _, title in self.header[: self.key_columns]] == ["Setting", "Solver"]

    def groups(self) -> list[tuple[str, int]]:
        """Return each group with its number of columns, or [] if there are no groups."""
        names = [group for group, _ in self.header]
        spans = [(name, len(list(run))) for name, run in itertools.groupby(names)]
        return spans if any(names) else []


# Each column's title, as in "group|title" or "title", and the function that gives a row's cell.
Columns = dict[str, Callable[[dict[str, Any]], str]]


def table_of(
    name: str, title: str, data: pd.DataFrame, keys: Columns, columns: Columns, *notes: str
) -> Table:
    """Show each row of the data. The `keys` are the columns that name it.

    A column that has nothing in any row is left out.
    """
    records = data.to_dict("records")
    texts = {name: [shown(row) for row in records] for name, shown in (keys | columns).items()}
    texts = {name: own for name, own in texts.items() if name in keys or set(own) != {NONE}}
    header = [name.rpartition("|")[::2] for name in texts]
    rows = [list(row) for row in zip(*texts.values(), strict=True)]
    return Table(name, title, header, rows, len(keys), list(notes), data)


def column(name: str, shown: Callable[[Any], str] | None = None) -> Callable[[dict[str, Any]], str]:
    """Show one column of the data, by default as a number."""
    return lambda row: (shown or number)(row[name])


def grouped_by(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """Bring the rows that share a value of that column together, in order of first appearance."""
    return frame.iloc[np.argsort(pd.factorize(frame[name])[0], kind="stable")]


def applicable(texts: dict[str, Any]) -> list[str]:
    """Return the texts whose condition holds."""
    return [text for text, condition in texts.items() if condition]


def number(value: Any, spec: str = ".3g") -> str:
    if pd.isna(value):
        return NONE
    if math.isinf(value):
        return "∞"
    if spec.endswith("g") and 10 ** int(spec.strip("#.g") or 6) - 0.5 <= abs(value) < 1e7:
        spec = ".0f"  # A whole number is easier to read than a small power of ten.
    mantissa, _, exponent = format(value, spec).partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def count(value: Any) -> str:
    """Show a median of counts, which may end in a half."""
    return number(value, ".1f").removesuffix(".0")


def printable(text: str) -> str:
    """Remove control characters, which a terminal would act on."""
    return "".join(c if c.isprintable() else " " for c in text)


def percent(share: float) -> str:
    """Rounding must not turn a few into none, or most into all."""
    if pd.isna(share):
        return NONE
    return f"{100 * share if share in (0, 1) else min(max(100 * share, 1), 99):.0f}%"


def with_interval(ratio: Any) -> str:
    """Show a row that has `ratio`, `low` and `high`."""
    if pd.isna(ratio["low"]):
        return number(ratio["ratio"])
    return f"{number(ratio['ratio'])} ({number(ratio['low'])}–{number(ratio['high'])})"


def mark(summary_row: Any) -> str:
    """Return the one mark that a cell's numbers get. A failure matters more than a budget."""
    return "‡" if summary_row["failed"] else "*" if summary_row["capped"] else ""


def ran_as_python(summary_row: Any) -> bool:
    return not (summary_row["compiled"] or summary_row["not_applicable"])


def shown_time(summary_row: Any, beside_compiled: bool) -> str:
    """Show a median time to two digits, with one mark at most."""
    in_python = "†" if beside_compiled and ran_as_python(summary_row) else ""
    return two_digits(summary_row["time_ms_median"]) + (mark(summary_row) or in_python)


def two_digits(value: float) -> str:
    return number(float(f"{value:.2g}"))


def note_on_times(summary: pd.DataFrame) -> str:
    """Say once how far these rows' times can be trusted."""
    factor = (summary["time_ms_high"] / summary["time_ms_median"]).median()
    note = ""
    if factor > 1:
        note = (
            f"A rerun may move all times together, by a factor of about {factor:.1f}. That factor "
            "comes from a formula, and was not measured in these runs."
        )
    if summary["timed"].isin(SCALED).any():
        note += " Long runs were timed on their first steps or on some seeds, and scaled."
    return note


def notes_on_marks(rows: list[list[str]], key_columns: int) -> list[str]:
    """Explain the marks that these rows have, and no others."""
    text = "".join(cell for row in rows for cell in row[key_columns:])
    return [f"{sign} {meaning}" for sign, meaning in MARKS.items() if sign in text]
