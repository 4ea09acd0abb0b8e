"""CSV output."""

from pathlib import Path
from typing import Any

import pandas as pd

from plgd._core.files import written_whole
from plgd._store.formats import FORMAT_VERSION


def _as_text(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula. An apostrophe keeps it text."""
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.assign(format_version=FORMAT_VERSION)
    for name in frame.select_dtypes(exclude=["number", "bool", "boolean"]):
        frame[name] = frame[name].map(_as_text)
    with written_whole(path) as scratch:
        frame.to_csv(scratch, index=False, encoding="utf-8", lineterminator="\n")
