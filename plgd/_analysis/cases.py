"""Chooses the runs that are compared, and the cases. A case is a setting with a seed."""

import math

import numpy as np
import pandas as pd

from plgd._analysis.tuning import after_tuning
from plgd._spec.analysis_options import CALLS, SECONDS, STEPS
from plgd._store.results import Results
from plgd._store.tables import cost_column, run_columns

CASE = ["setting", "seed"]
_LARGEST_PENALTY, _LEAST_PENALTY = 10_000.0, 10.0


def runs_to_compare(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the runs that verdicts rest on, and the table of the variants that were tuned.

    A run's cost for a target is infinite if it failed to reach it, and NaN if it had no chance to.
    """
    cells = pd.DataFrame(
        {
            "n": cell.info.n or math.nan,
            "method": cell.method,
            "family": cell.tuning_family,
            "instance": cell.labels.problem,
            "sets_no_target": cell.sets_no_target,
            "problem": cell.problem,
            "repeatable": cell.repeatable,
            "uses_no_oracle": cell.uses_no_oracle,
            "lacks_cost": cell.lacks_cost,
            "cost_error": cell.time_error if results.options.cost == SECONDS else 0.0,
            "tuned_for": cell.tuned_for,
            "escapes_tolerance": not cell.spec.solver.capabilities.reports_gradients,
        }
        for cell in results.cells
    )
    cells["instance"] = pd.factorize(cells["instance"])[0]
    by_setting = cells.pop("escapes_tolerance").groupby(results.summary["setting"])
    # A user's own columns may have any names, so they are left behind.
    runs = results.runs[list(run_columns(results.options.targets))]
    runs = runs.drop(columns="problem").join(cells, on="cell")
    # The study's tolerance cannot end a user's solver, so beside one the others were given less.
    cut_short = runs["met_tolerance"] & by_setting.transform("any").to_numpy()[runs["cell"]]
    if_unsolved = pd.Series(np.where(cut_short, math.nan, math.inf))
    # A cost of 0 would have no ratio to any other, so it counts as the least that there is.
    all_costs = runs[list(map(cost_column, results.options.targets))].to_numpy()
    least_cost = (
        1.0
        if results.options.cost in (CALLS, STEPS)
        else all_costs[all_costs > 0].min(initial=math.inf)
    )
    least_cost = least_cost if least_cost < math.inf else 1.0
    for target in results.options.targets:
        withheld = np.array([target in cell.withheld_targets for cell in results.cells])
        costs = runs[cost_column(target)].replace(0.0, least_cost)
        is_void = runs["sets_no_target"] | runs["lacks_cost"] | withheld[runs["cell"]]
        runs[cost_column(target)] = costs.fillna(if_unsolved).mask(is_void)
    # A smaller gap than this cannot be told from a larger one.
    runs["gap"] = runs["gap"].clip(lower=runs["f_star_uncertainty"].where(lambda u: u > 0))
    return after_tuning(results, runs)


def penalty_of(results: Results) -> float:
    """Return the ratio of costs that a failure counts as: the widest that the budget allows.

    It must not depend on the runs. If it did, a solver could lower it by giving up.
    """
    if results.options.cost != CALLS:
        return _LARGEST_PENALTY
    most_calls = max(cell.spec.criteria.max_calls for cell in results.cells)
    return min(max(float(most_calls), _LEAST_PENALTY), _LARGEST_PENALTY)


def on_common_cases(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the most runs in which every method met every case. Usually that is all of them."""
    if runs.empty:
        return runs
    met = runs.groupby(["setting", "method"], sort=False).size().unstack(fill_value=0) > 0
    groups = met.drop_duplicates().to_numpy()  # Each is the set of methods on some setting.
    sizes = groups.sum(axis=1)
    settings_covered = (met.to_numpy(float) @ groups.T == sizes).sum(axis=0)
    # A group of several methods beats a single one. Then the most cells win, and then the first.
    order = np.lexsort((-np.arange(len(sizes)), sizes * settings_covered, sizes > 1))
    best = groups[order[-1]]
    runs = runs[runs["method"].isin(met.columns[best])]
    return runs[runs.groupby(CASE)["method"].transform("size") == best.sum()]


def by_case(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return a row for each problem, setting and seed, with a column for each method."""
    table = runs.set_index(["problem", "instance", *CASE, "method"])[column].unstack("method")
    return table[list(runs["method"].unique())]
