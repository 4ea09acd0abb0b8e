"""Chooses the runs that are compared, and the cases. A case is a setting with a seed."""

import math

import numpy as np
import pandas as pd

from plgd._store.results import Results
from plgd._store.tables import cost_column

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
            "escapes_tolerance": not cell.spec.solver.capabilities.reports_gradients,
        }
        for cell in results.cells
    )
    cells["instance"] = pd.factorize(cells["instance"])[0]
    by_setting = cells.pop("escapes_tolerance").groupby(results.summary["setting"])
    runs = results.runs.drop(columns="problem").join(cells, on="cell")
    # The study's tolerance cannot end a user's solver, so beside one the others were given less.
    cut_short = runs["met_tolerance"] & by_setting.transform("any").to_numpy()[runs["cell"]]
    if_unsolved = pd.Series(np.where(cut_short, math.nan, math.inf))
    for target in results.options.targets:
        withheld = np.array([target in cell.withheld_targets for cell in results.cells])
        costs = runs[cost_column(target)].replace(0.0, 1.0)  # 0 would have no ratio to any cost.
        is_void = runs["sets_no_target"] | withheld[runs["cell"]]
        runs[cost_column(target)] = costs.fillna(if_unsolved).mask(is_void)
    # A smaller gap than this cannot be told from a larger one.
    runs["gap"] = runs["gap"].clip(lower=runs["f_star_uncertainty"].where(lambda u: u > 0))
    return _after_tuning(results, runs)


def penalty_of(results: Results) -> float:
    """Return the ratio of costs that a failure counts as: the widest that the budget allows.

    It must not depend on the runs. If it did, a solver could lower it by giving up.
    """
    most_calls = max(cell.spec.criteria.max_calls for cell in results.cells)
    return min(max(float(most_calls), _LEAST_PENALTY), _LARGEST_PENALTY)


def _after_tuning(results: Results, runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Keep the best variant of each `show_best` grid, on the seeds that did not choose it.

    The best one reaches the most targets on the tuning seeds, and then does so for the least cost.
    """
    tuned = runs[runs["family"] != ""]
    counts = tuned.groupby("cell")["seed"].transform("size").map(results.options.seeds_to_tune_on)
    tuning_runs = tuned[tuned.groupby("cell")["seed"].rank() <= counts]
    rows = []
    for (family, solver), own in tuning_runs.groupby(["family", "solver"], sort=False):
        costs = own[list(map(cost_column, results.options.targets))].to_numpy().ravel()
        solved = costs[np.isfinite(costs)]
        calls = math.exp(np.log(solved).mean()) if solved.size else math.nan
        seeds = " ".join(map(str, sorted(set(own["seed"]))))
        rows.append((family, solver, solved.size / costs.size, calls, seeds))
    table = pd.DataFrame(rows, columns=["family", "solver", "solved", "calls", "tuning_seeds"])
    ranked = table.sort_values(["solved", "calls"], ascending=[False, True], kind="stable")
    table["chosen"] = ~ranked.duplicated("family")
    passed_over = ~tuned["solver"].isin(table.loc[table["chosen"], "solver"])
    return runs.drop(tuning_runs.index.union(tuned.index[passed_over])), table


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
