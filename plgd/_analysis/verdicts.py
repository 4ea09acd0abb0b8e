"""The verdicts on a whole study."""

import itertools
from functools import cached_property

import numpy as np
import pandas as pd

from plgd._analysis.cases import CASE, by_case, common_ground, tuning_of, with_costs
from plgd._analysis.intervals import Ratio, ratio_of
from plgd._analysis.profiles import profiles_of
from plgd._analysis.progress import cost_column
from plgd._analysis.results import CONVERGED, NOT_APPLICABLE, Results

ROUNDING = 1e-9  # which alone must not name a winner
_NEAR_BEST, _NEGLIGIBLE_GAP = 10.0, 1e-9


def solved_column(target: float) -> str:
    return f"solved_{target!r}"


def over_best_column(target: float) -> str:
    return f"calls_over_best_{target!r}"


def ratio_on(costs: pd.DataFrame, solver: str, rival: str) -> Ratio:
    """`costs` are `by_case`'s."""
    labels = (costs.index.get_level_values(name).to_numpy() for name in ("instance", "seed"))
    return ratio_of(costs[solver].to_numpy(), costs[rival].to_numpy(), *labels)


class Verdicts:
    def __init__(self, results: Results) -> None:
        self.results, self.targets = results, results.options.targets
        # `runs` leaves out the variants that tuning passed over, and the seeds that it used.
        self.tuning, self.runs = tuning_of(results, with_costs(results))
        self.methods: list[str] = list(self.runs["method"].unique())
        self.cells: list[int] = list(self.runs["cell"].unique())

    @cached_property
    def common(self) -> pd.DataFrame:
        return common_ground(self.runs)

    @cached_property
    def profiles(self) -> pd.DataFrame:
        return profiles_of(self.common, self.targets)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A row for each ordered pair and target."""
        rows = []
        for target in self.targets:
            costs = by_case(self.runs, cost_column(target))
            found = {p: ratio_on(costs, *p) for p in itertools.combinations(self.methods, 2)}
            for pair in itertools.permutations(self.methods, 2):
                ratio = found[pair] if pair in found else found[pair[1], pair[0]].inverted()
                rows.append((*pair, target, *ratio))
        pairs = pd.DataFrame(rows, columns=["solver", "rival", "target", *Ratio._fields])
        decided = [pairs["high"] < 1 - ROUNDING, pairs["low"] > 1 + ROUNDING]
        return pairs.assign(verdict=np.select(decided, ["fewer", "more"], "unclear"))

    def winner(self, target: float) -> pd.Series | None:
        """Its pair with the nearest rival, if one solver ran every setting and beats all others."""
        pairs = self.pairs[self.pairs["target"] == target]
        settings = self.runs.groupby("method")["setting"].nunique()
        for solver, own in pairs.groupby("solver"):
            everywhere = settings[solver] == self.runs["setting"].nunique()
            # An interval from one problem says nothing of the study's others.
            general = (own["problems"] >= min(self.runs["instance"].nunique(), 2)).all()
            if everywhere and general and (own["verdict"] == "fewer").all():
                return own.loc[own["ratio"].idxmax()]
        return None

    @cached_property
    def standings(self) -> pd.DataFrame:
        """A row per solver of the common ground, by targets reached and then by calls."""
        runs, columns = self.common, {}
        for target in self.targets:
            costs = by_case(runs, cost_column(target)).dropna()
            over_best = costs.div(costs.min(axis=1), axis=0).where(np.isfinite(costs))
            columns[solved_column(target)] = np.isfinite(costs).mean()
            columns[over_best_column(target)] = np.exp(np.log(over_best).mean())
        properties = pd.DataFrame(
            {
                "cases": 1,
                "stopped": runs["status"] == CONVERGED,
                "stops_judged": runs["honest_stop"].notna(),
                "broke_promise": (~runs["honest_stop"]).fillna(False),
                "could_not_start": runs["status"] == NOT_APPLICABLE,
            }
        )
        table = pd.DataFrame(columns).join(properties.groupby(runs["method"]).sum())
        # A run that returned no point has left all of the gap.
        left = (runs["gap"] / runs["first_gap"].where(runs["first_gap"] > 0)).mask(
            runs["f"].isna(), 1.0
        )
        table["gap_left_median"] = left.groupby(runs["method"]).median()
        table["gap_left_max"] = left.groupby(runs["method"]).max()
        solved = table[list(map(solved_column, self.targets))].mean(axis=1)
        cost = np.log(table[list(map(over_best_column, self.targets))]).mean(axis=1)
        return table.iloc[np.lexsort((cost, -solved))].rename_axis("solver").reset_index()

    @cached_property
    def endings(self) -> pd.DataFrame:
        """A row per solver of the standings: its whole runs, and the points that they returned."""
        runs = self.common
        best = runs.groupby(CASE)["gap"].transform("min")
        near = runs["gap"] <= np.fmax(_NEAR_BEST * best, _NEGLIGIBLE_GAP * runs["first_gap"])
        near = near.astype(float).mask(runs["cell"].isin(self.results.cells_without_a_gap))
        stopped = runs["status"] == CONVERGED
        properties = {
            "calls": np.log(runs["calls"].astype(float).clip(lower=1)),
            "near_best": near,
            "stopped": stopped,
            "stopped_far": stopped * (1 - near),
            "at_floor": runs["reached"],
        }
        table = (
            pd.DataFrame(properties).groupby(runs["method"]).mean().loc[self.standings["solver"]]
        )
        return table.assign(calls=np.exp(table["calls"])).rename_axis("solver").reset_index()
