"""Ranks the solvers: pair by pair, and all together on the cases that they share."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from plgd._analysis.cases import CASE, by_case
from plgd._analysis.intervals import Cases, Comparison, compare_costs
from plgd._analysis.stops import broke_promise
from plgd._core.status import Status
from plgd._store.results import ROUNDING
from plgd._store.tables import (
    NEGLIGIBLE_GAPS,
    at_threshold,
    cost_column,
    over_best_column,
    solved_column,
)

_NEAR_BEST = 10.0  # A gap is near the best if it is within this factor of the case's least gap.
PAIR_COLUMNS = ["ratio", "low", "high", *(field.name for field in fields(Comparison)[1:])]


def compare_methods(
    costs: pd.DataFrame, solver: str, rival: str, penalty: float, repeatable: bool
) -> Comparison:
    """`costs` is a table from `by_case`."""
    index = costs.index
    cases = Cases(*(np.asarray(index.codes[index.names.index(name)]) for name in Cases._fields))
    return compare_costs(
        costs[solver].to_numpy(), costs[rival].to_numpy(), cases, penalty, repeatable
    )


def pairs_of(runs: pd.DataFrame, targets: Sequence[float], penalty: float) -> pd.DataFrame:
    """Return a row for each target and ordered pair of methods. All intervals hold together."""
    methods, found = list(runs["method"].unique()), {}
    repeatable = runs.groupby("method")["repeatable"].all()
    errors = runs.groupby("method")["cost_error"].max()
    for target in targets:
        costs = by_case(runs, cost_column(target))
        costs[list(runs.loc[runs["uses_no_oracle"], "method"].unique())] = np.nan
        for solver, rival in itertools.permutations(methods, 2):
            both_repeat = repeatable[solver] and repeatable[rival]
            pair = compare_methods(costs, solver, rival, penalty, both_repeat)
            found[solver, rival, target] = pair.widened(math.hypot(errors[solver], errors[rival]))
    comparisons = sum(bool(pair.log_ratio.errors) for pair in found.values()) // 2
    rows = [(*key, *pair.as_row(comparisons).values()) for key, pair in found.items()]
    pairs = pd.DataFrame(rows, columns=["solver", "rival", "target", *PAIR_COLUMNS])
    decided = [pairs["high"] < 1 - ROUNDING, pairs["low"] > 1 + ROUNDING]
    return pairs.assign(verdict=np.select(decided, ["fewer", "more"], "unclear"))


def winners_of(runs: pd.DataFrame, pairs: pd.DataFrame, targets: Sequence[float]) -> pd.DataFrame:
    """Return a row for each target. Its `winner` is "" unless one method beats all others.

    A winner must have run every setting. `nearest_rival` is the method that it beats by the least.
    """
    settings = runs.groupby("method")["setting"].nunique()
    ran_everywhere = settings == runs["setting"].nunique()
    pairs = pairs[pairs["solver"].isin(settings.index) & pairs["rival"].isin(settings.index)]
    # An interval from one problem says nothing about the study's other problems.
    fewest_problems = min(runs["problem"].nunique(), 2)
    rows = []
    for target in targets:
        costs, winner, rival = runs[cost_column(target)], "", ""
        for method, own in pairs[pairs["target"] == target].groupby("solver"):
            beats_all = ((own["verdict"] == "fewer") & (own["problems"] >= fewest_problems)).all()
            if beats_all and ran_everywhere[method]:
                winner, rival = method, own["rival"][own["ratio"].idxmax()]
        rows.append((target, np.isfinite(costs).mean(), np.isinf(costs).mean(), winner, rival))
    return pd.DataFrame(rows, columns=["target", "reached", "missed", "winner", "nearest_rival"])


def standings_of(runs: pd.DataFrame, targets: Sequence[float], cost_name: str) -> pd.DataFrame:
    """Return a row for each method, in order of the targets reached, and then of their cost."""
    columns = {}
    for target in targets:
        costs = by_case(runs, cost_column(target)).dropna()
        over_best = costs.div(costs.min(axis=1), axis=0).where(np.isfinite(costs))
        columns[solved_column(target)] = np.isfinite(costs).mean()
        columns[over_best_column(target, cost_name)] = np.exp(np.log(over_best).mean())
    counts = pd.DataFrame(
        {
            "cases": 1,
            "stopped": runs["status"] == Status.CONVERGED.stored,
            "stops_judged": runs["honest_stop"].notna(),
            "broke_promise": broke_promise(runs),
            "could_not_start": runs["status"] == Status.NOT_APPLICABLE.stored,
        }
    )
    table = pd.DataFrame(columns).join(counts.groupby(runs["method"]).sum())
    gap_left = runs["gap"] / runs["first_gap"].where(runs["first_gap"] > 0)
    gap_left = gap_left.mask(runs["f"].isna(), 1.0)  # A run that returned no point left all of it.
    table["gap_left_median"] = gap_left.groupby(runs["method"]).median()
    table["gap_left_max"] = gap_left.groupby(runs["method"]).max()
    solved = table[list(map(solved_column, targets))].mean(axis=1)
    cost = np.log(table[[over_best_column(t, cost_name) for t in targets]].astype(float)).mean(
        axis=1
    )
    return table.iloc[np.lexsort((cost, -solved))].rename_axis("solver").reset_index()


def endings_of(runs: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """Return a row for each method, on its whole runs and the points that they returned.

    The rows are in the order of `methods`. Those that are not ranked come last.
    """
    best = runs.groupby(CASE)["gap"].transform("min")
    stopped = runs["status"] == Status.CONVERGED.stored
    facts = {"calls": np.log(runs["calls"].astype(float).clip(lower=1))}
    for threshold in NEGLIGIBLE_GAPS:
        near = runs["gap"] <= np.fmax(_NEAR_BEST * best, threshold * runs["first_gap"])
        near = near.astype(float).mask(runs["sets_no_target"])
        facts[at_threshold("near_best", threshold)] = near
        facts.setdefault("stopped", stopped)
        facts[at_threshold("stopped_far", threshold)] = stopped * (1 - near)
        facts.setdefault("at_floor", runs["reached"])
    order = list(dict.fromkeys([*methods, *runs["method"].unique()]))
    table = pd.DataFrame(facts).groupby(runs["method"]).mean().reindex(order)
    return table.assign(calls=np.exp(table["calls"])).rename_axis("solver").reset_index()
