"""Says for each setting which solver ends lowest, or best by the metric that the study ranks by."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.best_solver import SettingRuns, judge, runs_by_setting
from plgd._analysis.outcomes import final_values, whole_costs
from plgd._analysis.statistics import QUARTILES, quantiles
from plgd._core.status import Status
from plgd._spec.analysis_options import GAP, Goal
from plgd._store.results import Results

_COLUMNS = [
    *("setting", "solver", "measure", *QUARTILES, "cost", "diverged", "failed", "verdict"),
    *("problem", "seeds", "gap_median", "note", "cell"),
]


def by_ending_of(results: Results, runs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each setting and solver. `runs` come from `runs_to_compare`."""
    goal = results.options.ending_goal
    values, scores = final_values(results, runs, goal)
    diverged = runs["status"] == Status.DIVERGED.stored
    costs = whole_costs(results, runs, results.options.cost)
    columns = {"value": values, "score": scores, "cost": costs}
    columns |= {"diverged": diverged, "failed": runs["broke_down"] & ~diverged}
    settings = runs_by_setting(results, runs.assign(**columns), list(columns))
    table = pd.DataFrame([row for own in settings for row in _rows(own, goal)], columns=_COLUMNS)
    return table.assign(gap_median=table["cell"].map(results.summary["gap_median"]))


def _rows(setting: SettingRuns, goal: Goal) -> Iterator[dict[str, Any]]:
    cells, columns = setting.cells, setting.columns
    values, scores, seeds = columns["value"], columns["score"], len(columns["value"])
    note = ""
    if not seeds:
        note = "the solvers have no seed in common"
    elif np.isnan(scores).any():
        who = "no run has" if np.isnan(scores).all() else "not all runs have"
        note = "the problem has no gap to close" if goal.name == GAP else f"{who} this metric"

    # Gaps that differ only by rounding have no score of their own, and are level.
    medians = quantiles(np.where(scores == -math.inf, 0.0, goal.sign * values).T, 0.5)[0]
    verdicts = judge(
        scores * math.nan if note else scores,
        [(0, median) for median in medians],
        [cell.repeatable for cell in cells.values()],
        np.zeros(len(cells)),
    )
    quartiles = quantiles(values.T, *QUARTILES.values())
    for solver, (index, cell) in enumerate(cells.items()):
        costs = columns["cost"][:, solver]
        costs = costs[~np.isnan(costs)]  # A run that never started has none.
        yield {
            **{"setting": cell.setting, "solver": cell.judged_as, "measure": goal.name},
            **dict(zip(QUARTILES, quartiles[:, solver], strict=True)),
            "cost": np.median(costs) if len(costs) else math.nan,
            **{name: int(columns[name][:, solver].sum()) for name in ("diverged", "failed")},
            **{"verdict": verdicts[solver][0], "problem": cell.problem, "seeds": seeds},
            **{"note": note, "cell": index},
        }
