"""Says for each setting and target which solver is cheapest, and which are clearly behind it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from plgd._analysis.intervals import MeanLog, is_clear, mean_of_units
from plgd._store.results import ROUNDING, CellResult, Results
from plgd._store.tables import BEHIND, BEST, TIED, UNSOLVED, cost_column

_COLUMNS = [
    *("setting", "target", "solver", "cost", "ratio", "low", "high", "verdict"),
    *("problem", "seeds", "solved", "calls", "steps", "time_ms", "shown", "note", "cell"),
]
_MEASURES = ("_cost", "calls", "_steps", "_seconds")


def by_setting_of(results: Results, runs: pd.DataFrame, penalty: float) -> pd.DataFrame:
    """Return a row for each setting, target and solver. `runs` come from `runs_to_compare`."""
    targets, rows = results.options.targets, list[dict[str, Any]]()
    names = [cost_column(target, measure) for target in targets for measure in _MEASURES]
    numbers = runs[names].to_numpy(float)
    cells, seeds = runs["cell"].to_numpy(), runs["seed"].to_numpy()
    cost_errors = dict(zip(cells, runs["cost_error"], strict=True))
    for own in runs.groupby("setting", sort=False).indices.values():
        indices, column = np.unique(cells[own], return_inverse=True)
        row = np.unique(seeds[own], return_inverse=True)[1]
        table = np.full((row.max() + 1, len(indices), len(names)), math.nan)
        was_run = np.zeros(table.shape[:2], bool)
        table[row, column], was_run[row, column] = numbers[own], True
        # Solvers are compared on the seeds that all of them ran.
        table = table[was_run.all(axis=1)]
        by_target = dict(zip(targets, np.split(table, len(targets), axis=2), strict=True))
        own_cells = {int(index): results.cells[index] for index in indices}
        errors = [cost_errors[index] for index in indices]
        rows += _rows_of_setting(own_cells, by_target, penalty, errors)
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows_of_setting(
    cells: dict[int, CellResult],
    tables: dict[float, np.ndarray],
    penalty: float,
    errors: list[float],
) -> Iterator[dict[str, Any]]:
    """Each target's table is by seed, solver and measure."""
    notes = {}
    for target, table in tables.items():
        reasons = [_why_not_judged(cell, target) for cell in cells.values()]
        # A cost is NaN if the study's tolerance ended the run before it could reach the target.
        all_had_the_chance = ~np.isnan(table[:, np.array(reasons) == "", 0]).any(axis=1)
        tables[target] = table[all_had_the_chance]
        otherwise = "" if all_had_the_chance.any() else "no seed gave every solver the chance"
        notes[target] = [reason or otherwise for reason in reasons]
    contests = {
        target: _contest(table[:, :, 0], np.array(notes[target]) == "", penalty)
        for target, table in tables.items()
    }
    # The best is chosen after the fact, so every pair that could have been compared counts.
    comparisons = sum(math.comb(len(contest), 2) for contest in contests.values())
    shown = min((target for target, contest in contests.items() if contest), default=max(tables))
    for target, table in tables.items():
        best = min(contests[target], key=lambda position: contests[target][position][0], default=0)
        for position, (index, cell) in enumerate(cells.items()):
            solved = np.isfinite(table[:, position, 0])
            row = {"setting": cell.setting, "target": target, "solver": cell.labels.solver}
            row |= {"problem": cell.problem, "seeds": len(table), "solved": int(solved.sum())}
            row |= {"shown": target == shown, "note": notes[target][position], "cell": index}
            if position not in contests[target]:
                yield row | {"verdict": UNSOLVED}
                continue
            cost, log_ratio = contests[target][position]
            if position != best:
                log_ratio = log_ratio._replace(margin=math.hypot(errors[position], errors[best]))
            ratio, low, high = log_ratio.ratio_and_interval(comparisons)
            verdict = BEST if ratio <= 1 + ROUNDING else BEHIND if is_clear(low, high) else TIED
            calls, steps, seconds = _geometric_mean(
                np.maximum(table[solved, position, 1:], [1, 1, 1e-12])
            )
            row |= {"cost": cost, "ratio": ratio, "low": low, "high": high, "verdict": verdict}
            yield row | {"calls": calls, "steps": steps, "time_ms": 1e3 * seconds}


def _why_not_judged(cell: CellResult, target: float) -> str:
    if cell.uses_no_oracle:
        return "it never called the oracle"
    if cell.lacks_cost:
        return "it was never charged this cost"
    if cell.sets_no_target:
        return "the problem sets no target"
    return "f* is too uncertain for this target" if target in cell.withheld_targets else ""


def _contest(
    costs: np.ndarray, is_judged: np.ndarray, penalty: float
) -> dict[int, tuple[float, MeanLog]]:
    """Return by column the cost, and its ratio to the best, of those that solved most seeds."""
    solved = np.isfinite(costs)
    contenders = np.flatnonzero(is_judged & (2 * solved.sum(axis=0) > len(costs)))
    if not contenders.size:
        return {}
    solved = solved[:, contenders]
    costs = np.where(solved, costs[:, contenders], math.inf)[solved.any(axis=1)]
    solved = np.isfinite(costs)
    # A failure is charged the most that finishing could have been charged.
    charged = np.minimum(costs, penalty * costs.min(axis=1, keepdims=True))
    means = _geometric_mean(charged)
    best, found = means.argmin(), {}
    for position, column in enumerate(contenders.tolist()):
        logs = np.log(charged[:, position] / charged[:, best])
        is_certain = solved[:, position] & solved[:, best]
        found[column] = means[position], mean_of_units(logs, np.where(is_certain, 0.0, logs))
    return found


def _geometric_mean(by_seed: np.ndarray) -> np.ndarray:
    """It is taken relative to the first seed, so that equal costs give exactly that cost."""
    return by_seed[0] * np.exp(np.log(by_seed / by_seed[0]).mean(axis=0))
