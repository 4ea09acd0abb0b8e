"""Which runs are compared, and on which cases. A case is a setting with a seed."""

import math

import numpy as np
import pandas as pd

from plgd._analysis.progress import cost_column
from plgd._analysis.results import Results

CASE = ["setting", "seed"]


def with_costs(results: Results) -> pd.DataFrame:
    """The runs, with a cost for each target: infinite if unsolved, and NaN if it was not given."""
    runs = results.runs.copy()
    per_cell = pd.DataFrame(
        {
            "n": [cell["instance"].get("n", math.nan) for cell in results.cells],
            "own": [bool(cell["spec"]["solver"]["file"]) for cell in results.cells],
            "instance": pd.factorize(results.columns["instance"])[0],
            "method": results.methods,
        }
    )
    per_cell["beside_own"] = per_cell.groupby(results.columns["setting"])["own"].transform("any")
    runs = runs.join(per_cell, on="cell")
    # A study's tolerance ends only built-in solvers, so beside a user's they were given less.
    called_off = runs["met_tolerance"] & runs["beside_own"]
    for name in map(cost_column, results.options.targets):
        unsolved = pd.Series(np.where(called_off, math.nan, math.inf))
        runs[name] = runs[name].replace(0.0, 1.0).fillna(unsolved)  # so that ratios exist
        runs[name] = runs[name].mask(runs["cell"].isin(results.cells_without_a_gap))
    return runs


def tuning_of(results: Results, runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each variant of a `show_best` grid, and the runs that are left to report on.

    The best reaches the most targets on the tuning seeds, and then for the fewest calls.
    """
    runs = runs.assign(family=pd.Series([c["family"] for c in results.cells])[runs["cell"]].array)
    tuned = runs[runs["family"] != ""]
    counts = tuned.groupby("cell")["seed"].transform("size").map(results.options.seeds_to_tune_on)
    on_trial = tuned[tuned.groupby("cell")["seed"].rank() <= counts]
    rows = []
    for (family, solver), own in on_trial.groupby(["family", "solver"], sort=False):
        costs = own[list(map(cost_column, results.options.targets))].to_numpy().ravel()
        solved = costs[np.isfinite(costs)]
        calls = math.exp(np.log(solved).mean()) if solved.size else math.nan
        seeds = " ".join(map(str, sorted(set(own["seed"]))))
        rows.append((family, solver, solved.size / costs.size, calls, seeds))
    table = pd.DataFrame(rows, columns=["family", "solver", "solved", "calls", "tuning_seeds"])
    ranked = table.sort_values(["solved", "calls"], ascending=[False, True], kind="stable")
    table["chosen"] = ~ranked.duplicated("family")
    passed_over = ~tuned["solver"].isin(table.loc[table["chosen"], "solver"])
    return table, runs.drop(on_trial.index.union(tuned.index[passed_over]))


def common_ground(runs: pd.DataFrame) -> pd.DataFrame:
    """The most runs in which every solver met every case. Usually, that is all of them."""
    met = runs.groupby(["setting", "method"], sort=False).size().unstack(fill_value=0) > 0
    groups = met.drop_duplicates().to_numpy()
    settings = (met.to_numpy(float) @ groups.T == groups.sum(axis=1)).sum(axis=0)
    sizes = groups.sum(axis=1)
    best = groups[np.lexsort((-np.arange(len(sizes)), sizes * settings, sizes > 1))[-1]]
    runs = runs[runs["method"].isin(met.columns[best])]
    return runs[runs.groupby(CASE)["method"].transform("size") == best.sum()]


def by_case(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row per case, indexed by problem, setting and seed, and a column per method."""
    table = runs.set_index(["instance", *CASE, "method"])[column].unstack("method")
    return table[list(runs["method"].unique())]
