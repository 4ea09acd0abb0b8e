"""Ranks the solvers: pair by pair, and all together on the cases that they share."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from plgd._analysis.cases import CASE, by_case
from plgd._analysis.intervals import Ratio, ratio_of
from plgd._analysis.stops import broke_promise
from plgd._core.status import Status
from plgd._store.results import ROUNDING
from plgd._store.tables import cost_column, over_best_column, solved_column

# A returned point is near the best if its gap is within this factor of the case's least gap, or is
# this small a share of the first gap.
_NEAR_BEST, _NEGLIGIBLE_GAP = 10.0, 1e-9


def ratio_between(costs: pd.DataFrame, solver: str, rival: str) -> Ratio:
    """`costs` is a table from `by_case`."""
    labels = (costs.index.get_level_values(name).to_numpy() for name in ("instance", "seed"))
    return ratio_of(costs[solver].to_numpy(), costs[rival].to_numpy(), *labels)


def pairs_of(runs: pd.DataFrame, targets: Sequence[float]) -> pd.DataFrame:
    """Return a row for each target and ordered pair of methods."""
    rows, methods = [], list(runs["method"].unique())
    for target in targets:
        costs = by_case(runs, cost_column(target))
        found = {pair: ratio_between(costs, *pair) for pair in itertools.combinations(methods, 2)}
        for pair in itertools.permutations(methods, 2):
            ratio = found[pair] if pair in found else found[pair[1], pair[0]].inverted()
            rows.append((*pair, target, *ratio))
    pairs = pd.DataFrame(rows, columns=["solver", "rival", "target", *Ratio._fields])
    decided = [pairs["high"] < 1 - ROUNDING, pairs["low"] > 1 + ROUNDING]
    return pairs.assign(verdict=np.select(decided, ["fewer", "more"], "unclear"))


def winners_of(runs: pd.DataFrame, pairs: pd.DataFrame, targets: Sequence[float]) -> pd.DataFrame:
    """Return a row for each target. Its `winner` is "" unless one method beats all others.

    A winner must have run every setting. `nearest_rival` is the method that it beats by the least.
    """
    settings = runs.groupby("method")["setting"].nunique()
    ran_everywhere = settings == runs["setting"].nunique()
    # An interval from one problem says nothing about the study's other problems.
    fewest_problems = min(runs["instance"].nunique(), 2)
    rows = []
    for target in targets:
        costs, winner, rival = runs[cost_column(target)], "", ""
        for method, own in pairs[pairs["target"] == target].groupby("solver"):
            beats_all = ((own["verdict"] == "fewer") & (own["problems"] >= fewest_problems)).all()
            if beats_all and ran_everywhere[method]:
                winner, rival = method, own["rival"][own["ratio"].idxmax()]
        rows.append((target, np.isfinite(costs).mean(), np.isinf(costs).mean(), winner, rival))
    return pd.DataFrame(rows, columns=["target", "reached", "missed", "winner", "nearest_rival"])


def standings_of(runs: pd.DataFrame, targets: Sequence[float]) -> pd.DataFrame:
    """Return a row for each method, in order of the targets reached, and then of their cost."""
    columns = {}
    for target in targets:
        costs = by_case(runs, cost_column(target)).dropna()
        over_best = costs.div(costs.min(axis=1), axis=0).where(np.isfinite(costs))
        columns[solved_column(target)] = np.isfinite(costs).mean()
        columns[over_best_column(target)] = np.exp(np.log(over_best).mean())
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
    cost = np.log(table[list(map(over_best_column, targets))].astype(float)).mean(axis=1)
    return table.iloc[np.lexsort((cost, -solved))].rename_axis("solver").reset_index()


def endings_of(runs: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """Return a row for each method, on its whole runs and the points that they returned."""
    best = runs.groupby(CASE)["gap"].transform("min")
    near = runs["gap"] <= np.fmax(_NEAR_BEST * best, _NEGLIGIBLE_GAP * runs["first_gap"])
    near = near.astype(float).mask(runs["sets_no_target"])
    stopped = runs["status"] == Status.CONVERGED.stored
    facts = {
        "calls": np.log(runs["calls"].astype(float).clip(lower=1)),
        "near_best": near,
        "stopped": stopped,
        "stopped_far": stopped * (1 - near),
        "at_floor": runs["reached"],
    }
    table = pd.DataFrame(facts).groupby(runs["method"]).mean().loc[list(methods)]
    return table.assign(calls=np.exp(table["calls"])).rename_axis("solver").reset_index()
