"""The names that a user's costs and metrics may have, since each becomes a column."""

import re

from plgd._core.errors import InputError
from plgd._store.columns import RETURNED_X, STEP_COLUMNS
from plgd._store.tables import run_columns

_STANDARD = {
    *(*STEP_COLUMNS, *run_columns([]), RETURNED_X),
    *(
        "steps",
        "seconds",
        "noise_delta",
        "format_version",
        "partial",
        "gradients_here",
        "values_since",
    ),
}


def check_column_name(name: str, noun: str) -> None:
    if not (name.isidentifier() and len(name) <= 60) or name.startswith("_"):
        raise InputError(
            f"the {noun} {name!r:.80} needs another name: up to 60 letters, digits and "
            "underscores, starting with a letter"
        )
    if name in _STANDARD or re.search(r"_to_(find|\d)", name):
        raise InputError(
            f"the {noun} {name} is named like a standard column of plgd's; give it another name"
        )
