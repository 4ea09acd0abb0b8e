"""How a data file is to be read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    label: str
    classes: bool  # the labels are two classes, and become ±1
    ignore: str = ""
    decimal: str = ""
    encoding: str = ""
    header: bool | None = None  # None: as the table shows
    encode: bool | str = False  # all columns of text, or those that are named
    drop_missing: bool = False
    format: str = ""  # empty to guess it from the content
