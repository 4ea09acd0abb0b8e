"""Says for each setting and target which solver gets there for the least cost."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.best_solver import SettingRuns, judge, runs_by_setting
from plgd._analysis.paired import log_scores, mean_cost
from plgd._store.results import CellResult, Results
from plgd._store.tables import BEST, cost_column

_COLUMNS = [
    *("setting", "target", "solver", "cost", "ratio", "low", "high", "verdict"),
    *("problem", "seeds", "solved", "calls", "steps", "time_ms", "shown", "note"),
    *("gap_left", "cell"),
]
_MEASURES = ("_cost", "calls", "_steps", "_seconds")


def by_setting_of(results: Results, runs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each setting, target and solver. `runs` come from `runs_to_compare`."""
    targets, rows = results.options.targets, list[dict[str, Any]]()
    names = [cost_column(target, measure) for target in targets for measure in _MEASURES]
    for setting in runs_by_setting(results, runs, [*names, "gap_left"]):
        own = [row for target in targets for row in _rows_at(setting, target)]
        shown = min((row["target"] for row in own if row["verdict"] == BEST), default=max(targets))
        rows += [row | {"shown": row["target"] == shown} for row in own]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows_at(setting: SettingRuns, target: float) -> Iterator[dict[str, Any]]:
    cells, costs = setting.cells, setting.columns[cost_column(target)]
    notes = [_why_not_judged(cell, target) for cell in cells.values()]
    is_judged = np.array(notes) == ""
    # A cost is NaN if the study's tolerance ended the run before it could reach the target.
    seeds = ~np.isnan(costs[:, is_judged]).any(axis=1)
    if not seeds.any():
        notes = [note or "no seed gave every solver the chance" for note in notes]
    costs = np.where(is_judged, costs[seeds], math.nan)
    solved = np.isfinite(costs)

    def mean(measure: str, solver: int) -> float:
        by_seed = setting.columns[cost_column(target, measure)][seeds, solver]
        return mean_cost(by_seed[solved[:, solver]])

    # The seeds solved come before the cost, so that giving up on a hard one gains nothing.
    order = [(-int(solved[:, solver].sum()), mean("_cost", solver)) for solver in range(len(cells))]
    repeatable = [cell.repeatable for cell in cells.values()]
    verdicts = judge(log_scores(costs), order, repeatable, setting.cost_errors)
    for solver, (index, cell) in enumerate(cells.items()):
        verdict, comparison = verdicts[solver]
        gaps_left = setting.columns["gap_left"][seeds, solver]
        yield {
            **{"setting": cell.setting, "target": target, "solver": cell.judged_as},
            **{"cost": order[solver][1], "verdict": verdict, "problem": cell.problem},
            **(comparison.ratio if comparison else {}),
            **{"seeds": len(costs), "solved": -order[solver][0]},
            **{"calls": mean("calls", solver), "steps": mean("_steps", solver)},
            **{"time_ms": 1e3 * mean("_seconds", solver), "note": notes[solver], "cell": index},
            "gap_left": np.median(gaps_left) if len(costs) else math.nan,
        }


def _why_not_judged(cell: CellResult, target: float) -> str:
    if cell.uses_no_oracle:
        return "it never called the oracle"
    if cell.lacks_cost:
        return "it was never charged this cost"
    if cell.sets_no_target:
        return "the problem sets no target"
    return "f* is too uncertain for this target" if target in cell.withheld_targets else ""
