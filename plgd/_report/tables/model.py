"""A table apart from its format, and the way that numbers are shown."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from plgd._analysis.times import SCALED

NONE = "–"
_ROUGH = 0.55  # an error of more than this share is no longer written with ±
CAPPED_NOTE = "* Some runs hit a budget before their stop rule, so the counts are lower bounds."
FAILED_NOTE = "‡ Some runs failed; runs.csv has each one's status."


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    header: list[tuple[str, str]]  # each column's group, which may be "", and title
    rows: list[list[str]]
    key_columns: int  # the first few, which name the row
    notes: list[str]
    data: pd.DataFrame  # the same in numbers, for the CSV

    def groups(self) -> list[tuple[str, int]]:
        """Each group with its number of columns; empty if there are no groups."""
        names = [group for group, _ in self.header]
        spans = [(name, len(list(run))) for name, run in itertools.groupby(names)]
        return spans if any(names) else []


def number(value: Any, spec: str = ".3g") -> str:
    if pd.isna(value):
        return NONE
    if math.isinf(value):
        return "∞"
    if spec == ".3g" and 999.5 <= abs(value) < 1e7:
        spec = ".0f"
    mantissa, _, exponent = format(value, spec).partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def count(value: Any) -> str:
    """A median of counts, which may end in a half."""
    return number(value, ".1f").removesuffix(".0")


def printable(text: str) -> str:
    """For the terminal, where a title's control characters must not act."""
    return "".join(c if c.isprintable() else " " for c in text)


def percent(share: float) -> str:
    """Rounding must not turn a few into none, or most into all."""
    if pd.isna(share):
        return NONE
    return f"{100 * share if share in (0, 1) else min(max(100 * share, 1), 99):.0f}%"


def with_interval(ratio: Any) -> str:
    """Of a row with `ratio`, `low` and `high`."""
    ends = f" ({number(ratio['low'])}–{number(ratio['high'])})"
    return number(ratio["ratio"]) + ends * (not pd.isna(ratio["low"]))


def marks(summary_row: Any) -> str:
    return "*" * bool(summary_row["capped"]) + "‡" * bool(summary_row["failed"])


def time_mark(summary_row: Any) -> str:
    return "" if summary_row["compiled"] or summary_row["not_applicable"] else "†"


def uncertain(value: float, high: float) -> str:
    """The value ± its distance to `high`, with no digit beyond that."""
    if not 0 < value < high:
        return number(value)
    if high > (1 + _ROUGH) * value:
        return "~" + number(float(f"{value:.1g}"))
    # As is usual, an error that starts with 1 keeps two digits. It is rounded up, so it covers.
    place = math.floor(math.log10((high - value) / 2))
    error = math.ceil((high - value) / 10.0**place - 1e-9) * 10.0**place
    return " ± ".join(f"{round(x, -place):.{max(-place, 0)}f}" for x in (value, error))


def shown_time(summary_row: Any) -> str:
    text = uncertain(summary_row["time_ms_median"], summary_row["time_ms_high"])
    scaled = "§" * (summary_row["timed"] in SCALED)
    tied = "≈" * bool(summary_row["time_tied_with"])
    return text + marks(summary_row) + time_mark(summary_row) + scaled + tied


def notes_on_times(summary: pd.DataFrame) -> list[str]:
    rough = summary["time_ms_high"] > (1 + _ROUGH) * summary["time_ms_median"]
    notes = {
        "± covers a rerun on the same machine, which moves all times together.": (
            summary["time_ms_median"].notna() & ~rough
        ),
        "~ A rerun may give half or twice this time.": rough,
        "§ Timed on its first steps or on some of its seeds, and scaled.": (
            summary["timed"].isin(SCALED)
        ),
        "≈ Its time cannot be told from another solver's on this setting.": (
            summary["time_tied_with"] != ""
        ),
    }
    return [note for note, applies in notes.items() if applies.any()]


def notes_on_marks(summary: pd.DataFrame) -> list[str]:
    notes = {"capped": CAPPED_NOTE, "failed": FAILED_NOTE}
    return [note for column, note in notes.items() if summary[column].any()]
