"""Chooses the best variant of each tuned grid on some seeds, to report it on the others."""

import math
from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd

from plgd._analysis.outcomes import final_values
from plgd._analysis.paired import mean_cost
from plgd._spec.analysis_options import CALLS, Goal
from plgd._store.results import Results
from plgd._store.tables import cost_column

_COLUMNS = [
    *("family", "solver", "solved", "calls", "tuning_seeds", "cost", "tuned_for", "metric"),
    *("chosen", "method", "setting", "edge"),
]


def _grids(results: Results) -> dict[tuple[str, str, str], dict[str, list[int]]]:
    """Return the cells of each variant, in the order of their settings, for each choice to make."""
    grids: dict[tuple[str, str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, cell in enumerate(results.cells):
        if cell.tuning_family:
            scope = (cell.method, cell.setting) if cell.tuned_over else ("", "")
            grids[cell.tuning_family, *scope][cell.labels.solver].append(index)
    for cells in (cells for variants in grids.values() for cells in variants.values()):
        cells.sort(key=lambda index: results.cells[index].setting)
    return grids


def after_tuning(results: Results, runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the runs that are left, and a table of the variants.

    The best one ends best, if `show_best` or `rank_by` names a goal. Otherwise it reaches the most
    targets, and then does so for the least cost. Where none reaches any, it has the lowest gap.
    """
    options, is_tuned = results.options, np.array([c.tuning_family != "" for c in results.cells])
    tuned = runs[is_tuned[runs["cell"]]]
    counts = tuned.groupby("cell")["seed"].transform("size").map(options.seeds_to_tune_on)
    tuning = tuned[tuned.groupby("cell")["seed"].rank() <= counts]
    rows_of, seeds = tuning.groupby("cell").indices, tuning["seed"].to_numpy()
    costs, calls = (
        tuning[[cost_column(target, name) for target in options.targets]].to_numpy()
        for name in ("_cost", CALLS)
    )
    values_for = cache(lambda goal: final_values(results, tuning, goal)[0].to_numpy())
    table, passed_over = [], []
    for (family, method, setting), variants in _grids(results).items():
        cells = list(variants.values())
        rows = [np.concatenate([rows_of[index] for index in own]) for own in cells]
        text, values = results.cells[cells[0][0]].tuned_for, np.full(len(tuning), math.nan)
        if not (text or (options.ranks_by_cost and np.isfinite(costs[np.concatenate(rows)]).any())):
            text = " ".join(options.ending_goal)
        places = np.zeros(len(cells))
        if text:  # Places decide, because the values may have another scale on each setting.
            values = values_for(goal := Goal(*text.split()))
            means = [[np.mean(goal.sign * values[rows_of[i]]) for i in own] for own in cells]
            places = pd.DataFrame(means).fillna(math.inf).rank().mean(axis=1).to_numpy()
        solved = [np.isfinite(costs[own]) for own in rows]
        shares = np.array([own.mean() for own in solved])
        cost, in_calls = (
            [mean_cost(by_run[own][met]) for own, met in zip(rows, solved, strict=True)]
            for by_run in (costs, calls)
        )
        # Rounding in the mean must not decide between equal costs.
        best = np.lexsort((np.array(cost, np.float32), -shares, places))[0]
        edge = _options_at_an_edge(results, [own[0] for own in cells], best)
        for k, solver in enumerate(variants):
            used, metric = " ".join(map(str, np.unique(seeds[rows[k]]))), values[rows[k]]
            found = shares[k], in_calls[k], used, cost[k], text, pd.Series(metric).mean()
            choice = k == best, method or solver, setting, edge if k == best else ""
            table.append((family, solver, *found, *choice))
            passed_over += cells[k] if k != best else []
    left = runs.drop(tuning.index.union(tuned.index[tuned["cell"].isin(passed_over)]))
    return left, pd.DataFrame(table, columns=_COLUMNS)


def _options_at_an_edge(results: Results, cells: list[int], best: int) -> str:
    """Name those whose chosen value is the least or the largest tried. Nothing lies beyond 0."""
    names = []
    for (kind, name), by_cell in results.parameters.values.items():
        values = [by_cell[index] for index in cells]
        if kind == "solver" and all(type(value) in (int, float) for value in values):
            ends = {min(values), max(values)}
            names += [name] if len(ends) == 2 and values[best] in ends - {0} else []
    return " ".join(names)
