"""Chooses the best variant of each `show_best` grid on some seeds, to report it on the others."""

import math

import numpy as np
import pandas as pd

from plgd._analysis.outcomes import final_values
from plgd._analysis.paired import mean_cost
from plgd._spec.analysis_options import CALLS, Goal, goal_in
from plgd._store.results import Results
from plgd._store.tables import cost_column

_COLUMNS = ["family", "solver", "solved", "calls", "tuning_seeds", "cost", "tuned_for", "metric"]


def after_tuning(results: Results, runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the runs that are left, and a table of the variants.

    The best one ends best, if `show_best` or `rank_by` names a goal. Otherwise it reaches the most
    targets, and then does so for the least cost. Where none reaches any, it has the lowest gap.
    """
    options, tuned = results.options, runs[runs["family"] != ""]
    counts = tuned.groupby("cell")["seed"].transform("size").map(options.seeds_to_tune_on)
    tuning_runs = tuned[tuned.groupby("cell")["seed"].rank() <= counts]
    rows, places = [], []
    for family, variants in tuning_runs.groupby("family", sort=False):
        goal = variants["tuned_for"].iloc[0]
        to_targets = variants[list(map(cost_column, options.targets))].to_numpy()
        if not (goal or (options.ranks_by_cost and np.isfinite(to_targets).any())):
            goal = " ".join(options.ending_goal)
        metric, place = _by_goal(results, variants, goal_in(goal))
        for solver, own in variants.groupby("solver", sort=False):
            costs, calls = (
                own[[cost_column(target, name) for target in options.targets]].to_numpy()
                for name in ("_cost", CALLS)
            )
            solved = np.isfinite(costs)
            seeds = " ".join(map(str, sorted(set(own["seed"]))))
            calls, cost = mean_cost(calls[solved]), mean_cost(costs[solved])
            rows.append((family, solver, solved.mean(), calls, seeds, cost, goal, metric[solver]))
            places.append(place[solver])
    table = pd.DataFrame(rows, columns=_COLUMNS)
    # Rounding in the mean must not decide between equal costs.
    ranked = table.assign(place=places, cost=table["cost"].astype("float32")).sort_values(
        ["place", "solved", "cost"], ascending=[True, False, True], kind="stable"
    )
    table["chosen"] = ~ranked.duplicated("family")
    passed_over = ~tuned["solver"].isin(table.loc[table["chosen"], "solver"])
    return runs.drop(tuning_runs.index.union(tuned.index[passed_over])), table


def _by_goal(
    results: Results, runs: pd.DataFrame, goal: Goal | None
) -> tuple[pd.Series, pd.Series]:
    """Return each variant's mean final value, and its mean place among them over the settings.

    Places decide, because the values may have another scale on each setting.
    """
    values = final_values(results, runs, goal)[0] if goal else pd.Series(math.nan, runs.index)
    badness = (values * (goal.sign if goal else 1)).fillna(math.inf)
    places = badness.groupby([runs["setting"], runs["solver"]]).mean().groupby("setting").rank()
    return values.groupby(runs["solver"]).mean(), places.groupby("solver").mean()
