"""Chooses the runs that are compared, and the cases. A case is a setting with a seed."""

import math

import numpy as np
import pandas as pd

from plgd._analysis.outcomes import broke_down
from plgd._analysis.tuning import after_tuning
from plgd._core.status import Status
from plgd._spec.analysis_options import SECONDS
from plgd._store.results import Results
from plgd._store.tables import cost_column, run_columns

CASE = ["setting", "seed"]


def runs_to_compare(results: Results) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the runs that verdicts rest on, and the table of the variants that were tuned."""
    return after_tuning(results, all_runs(results))


def all_runs(results: Results) -> pd.DataFrame:
    """Return the runs with what a comparison needs to know of them, and no columns of the user's.

    A run's cost for a target is infinite if it failed to reach it, and NaN if it had no chance to.
    """
    cells = pd.DataFrame(
        {
            "n": cell.info.n or math.nan,
            "method": cell.method,
            "family": "" if cell.tuned_over else cell.tuning_family,
            "instance": cell.labels.problem,
            "sets_no_target": cell.sets_no_target,
            "problem": cell.problem,
            "repeatable": cell.repeatable,
            "uses_no_oracle": cell.uses_no_oracle,
            "lacks_cost": cell.lacks_cost,
            "cost_error": cell.time_error if results.options.cost == SECONDS else 0.0,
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
    # A run that returns an infeasible point counts as a miss, even if it met a target earlier.
    left_its_set = (runs["f"] == math.inf) & (runs["status"] == Status.NOT_FINITE.stored)
    for target in results.options.targets:
        withheld = np.array([target in cell.withheld_targets for cell in results.cells])
        costs = runs[cost_column(target)].mask(left_its_set)
        is_void = runs["sets_no_target"] | runs["lacks_cost"] | withheld[runs["cell"]]
        runs[cost_column(target)] = costs.fillna(if_unsolved).mask(is_void)
    runs["broke_down"] = broke_down(runs)
    runs["gap"] = runs["gap"].mask(runs["broke_down"], math.inf)
    runs["gap_left"] = (runs["gap"] / runs["first_gap"].where(runs["first_gap"] > 0)).mask(
        runs["broke_down"], math.inf
    )
    return runs


def with_a_cost(runs: pd.DataFrame) -> pd.DataFrame:
    """A solver that never calls the oracle, or is never charged, has no cost to rank it by."""
    return runs[~runs["uses_no_oracle"] & ~runs["lacks_cost"]]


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
