"""One use of a file or package by a user's code, as `audit` logs it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

# A file is "prepared" if it is written while the problem is built, and else "saved".
Kind = Literal[
    "read", "imported", "prepared", "saved", "temporary", "package", "failed import", "started"
]


class Access(NamedTuple):
    kind: Kind
    name: str  # An absolute path, a listing, or the name of a module.
    relative: bool  # Whether the code named the file by a relative path.
    stamp: Sequence[int]  # What `stamp_of` gave when it was opened.
    part: str  # The kind of part that opened it, if that is known.
