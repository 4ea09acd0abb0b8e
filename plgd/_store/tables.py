"""The columns of runs.csv, and how CSV files are written. docs/outputs.md describes the columns."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from plgd._core.files import written_whole
from plgd._store.formats import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd

_Item = TypeVar("_Item")

# A column's value is the field of that name in the `RunRecord`, or else it is worked out in
# `plgd/_analysis/runs.py`. One whose type is None names the run's cell, and comes from the plan.
# A study's own costs and metrics follow them.
_RUN_COLUMNS: dict[str, type | None] = {
    **dict.fromkeys(("problem", "mu", "m", "delta", "solver"), None),
    "cell": int,  # The cell's position in the plan.
    "seed": int,
    "status": str,
    **dict.fromkeys(("iterations", "f_evals", "grad_evals"), int),
    **dict.fromkeys(("time_ms", "grad_norm", "distance", "f", "first_f"), float),
    **dict.fromkeys(("best_grad_norm", "grad_error", "noise_level"), float),
    "reached": bool,
    "calls_to_floor": int,
    "compiled": bool,
    "cpu": str,
    "message": str,
    "met_tolerance": bool,  # The study's gtol or rtol ended the run.
    "calls": int,
    "true_delta": float,
    "grad_over_delta": float,
    **dict.fromkeys(("noise", "setting"), None),
    "timed": str,
    # There is one of each of these for each τ. `_cost` is the cost that the study ranks by.
    **dict.fromkeys(("calls_to_<τ>", "_cost_to_<τ>", "_steps_to_<τ>", "_seconds_to_<τ>"), float),
    **dict.fromkeys(("gap", "first_gap", "f_star"), float),
    "f_star_from": str,
    "stop_bound": float,
    "honest_stop": bool,
    "f_star_uncertainty": float,
}
# The analysis needs these, and those that start with an underscore, but runs.csv leaves them out.
_PRIVATE = ("cell", "first_f", "met_tolerance")

CSV_MARKS = ("format_version", "partial")  # `write_csv` adds these columns.

STANDARD_TABLES = ("overview", "standings", "endings", "pairs")  # Every study has these.

# The values of `timed`, which docs/timing.md explains.
WHOLE, OTHER_SEEDS, FIRST_STEPS, ALONE = "whole", "other_seeds", "first_steps", "alone"
SCALED = (OTHER_SEEDS, FIRST_STEPS)
# The ratio of two times that were taken while solving has been seen to move by this much.
FACTOR_WHEN_ALONE = 2.2
# The values of `f_star_from`.
GIVEN, REFERENCE, RUNS, UNBOUNDED = "given", "reference", "runs", "unbounded"
# The values of `verdict` in by_setting.csv.
BEST, TIED, BEHIND, UNSOLVED = "best", "tied", "behind", "unsolved"
# A gap that is this share of the first counts as none. That is a choice, so several are reported.
NEGLIGIBLE_GAPS = (1e-9, 1e-7, 1e-5)


def run_columns(targets: Sequence[float]) -> dict[str, type | None]:
    """Return the type of each column, for a study with these targets."""
    columns: dict[str, type | None] = {}
    for name, kind in _RUN_COLUMNS.items():
        names = (
            [name.replace("<τ>", repr(target)) for target in targets] if "<τ>" in name else [name]
        )
        columns |= dict.fromkeys(names, kind)
    return columns


def published(runs: "pd.DataFrame") -> "pd.DataFrame":
    return runs[[name for name in runs if name not in _PRIVATE and not name.startswith("_")]]


def cost_column(target: float, measure: str = "_cost") -> str:
    return f"{measure}_to_{target!r}"


def at_threshold(column: str, threshold: float) -> str:
    """Name a column of endings.csv that depends on what counts as a negligible gap."""
    return column if threshold == NEGLIGIBLE_GAPS[0] else f"{column}_{threshold!r}"


def solved_column(target: float) -> str:
    return f"solved_{target!r}"


def over_best_column(target: float, cost: str) -> str:
    return f"{cost}_over_best_{target!r}"


def evenly_spaced(items: Sequence[_Item], most: int) -> list[_Item]:
    """Return at most that many of the items, with the first and the last among them."""
    picked = np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))
    return [items[index] for index in picked]


def as_text(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula. An apostrophe keeps it text."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def write_csv(frame: "pd.DataFrame", path: Path, partial: bool = False) -> None:
    """Write a table. One from an unfinished study gets the further column `partial`."""
    frame = frame.assign(format_version=FORMAT_VERSION)
    if partial:
        frame["partial"] = True
    for name in frame.select_dtypes(exclude=["number", "bool", "boolean"]):
        frame[name] = frame[name].map(as_text)
    frame = frame.rename(columns=as_text)  # A solver's title may head a column.
    with written_whole(path) as scratch:
        frame.to_csv(scratch, index=False, encoding="utf-8", lineterminator="\n")
