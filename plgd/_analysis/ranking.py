"""Ranks the solvers: pair by pair, and all together on the cases that they share."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from plgd._analysis.cases import CASE, by_case
from plgd._analysis.paired import COUNTS, RATIO, Cases, Comparison, compare, log_scores, mean_cost
from plgd._analysis.stops import broke_promise
from plgd._core.status import Status
from plgd._store.tables import (
    NEGLIGIBLE_GAPS,
    at_threshold,
    cost_column,
    over_best_column,
    solved_column,
)

_NEAR_BEST = 10.0  # A gap is near the best if it is within this factor of the case's least gap.
PAIR_COLUMNS = [*RATIO, "verdict", *COUNTS]
_VERDICTS = {1: "fewer", -1: "more", 0: "unclear"}


def compare_methods(
    runs: pd.DataFrame, scores: pd.Series, errors: pd.Series
) -> Iterator[tuple[str, str, Comparison]]:
    """Return each ordered pair of methods. `errors` give the margins, as in `compare`."""
    table = by_case(runs.assign(score=scores), "score")
    index, rivals = table.index, int((table < math.inf).any().sum()) - 1
    cases = Cases(*(np.asarray(index.codes[index.names.index(name)]) for name in Cases._fields))
    repeatable = runs.groupby("method")["repeatable"].all().to_dict()
    error = errors.groupby(runs["method"]).max().to_dict()
    by_method, found = {method: table[method].to_numpy() for method in table}, {}
    for solver, rival in itertools.combinations(by_method, 2):
        margin = math.hypot(error[solver], error[rival])
        both_repeat = repeatable[solver] and repeatable[rival]
        pair = compare(by_method[solver], by_method[rival], rivals, cases, margin, both_repeat)
        found[solver, rival], found[rival, solver] = pair, pair.reversed()
    return ((*names, found[names]) for names in itertools.permutations(by_method, 2))


def pairs_of(runs: pd.DataFrame, targets: Sequence[float]) -> pd.DataFrame:
    """Return a row for each target and ordered pair of methods."""
    rows = []
    for target in targets:
        scores = log_scores(runs[cost_column(target)].mask(runs["uses_no_oracle"]))
        for solver, rival, pair in compare_methods(runs, scores, runs["cost_error"]):
            names = {"solver": solver, "rival": rival, "target": target}
            rows.append(names | {"verdict": _VERDICTS[pair.lead]} | pair.ratio | pair.counts)
    return pd.DataFrame(rows, columns=["solver", "rival", "target", *PAIR_COLUMNS])


def ending_pairs_of(runs: pd.DataFrame, scores: pd.Series) -> pd.DataFrame:
    """Return the pairs by how the runs ended. A metric may have no ratio, so none is given."""
    rows = [
        {"solver": solver, "rival": rival, "verdict": _VERDICTS[pair.lead]} | pair.counts
        for solver, rival, pair in compare_methods(runs, scores, pd.Series(0.0, runs.index))
    ]
    return pd.DataFrame(rows, columns=["solver", "rival", "verdict", *COUNTS])


def winner_of(runs: pd.DataFrame, pairs: pd.DataFrame) -> str:
    """Return the method that ran every setting and is ahead of all the others, or else ""."""
    settings = runs.groupby("method")["setting"].nunique()
    pairs = pairs[pairs["solver"].isin(settings.index) & pairs["rival"].isin(settings.index)]
    beats_all = (pairs["verdict"] == "fewer").groupby(pairs["solver"]).all()
    everywhere = settings.index[settings == runs["setting"].nunique()]
    return next((method for method in everywhere if beats_all.get(method)), "")


def standings_of(runs: pd.DataFrame, targets: Sequence[float], cost_name: str) -> pd.DataFrame:
    """Return a row for each method, in order of the targets reached, and then of their cost."""
    columns = {}
    for target in targets:
        costs = by_case(runs, cost_column(target)).dropna()
        # No ratio can be taken to a cost of 0.
        least = costs.min(axis=1)
        over_best = costs.div(least.where(least > 0), axis=0).mask(costs == 0, 1.0)
        over_best = over_best.where(np.isfinite(costs))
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
    gap_left = runs["gap_left"].mask(runs["sets_no_target"]).groupby(runs["method"])
    table["gap_left_median"], table["gap_left_max"] = gap_left.median(), gap_left.max()
    solved = table[list(map(solved_column, targets))].mean(axis=1)
    cost = np.log(table[[over_best_column(t, cost_name) for t in targets]].astype(float)).mean(
        axis=1
    )
    return table.iloc[np.lexsort((cost, -solved))].rename_axis("solver").reset_index()


def endings_of(runs: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """Return a row for each method, on its whole runs and the points that they returned.

    The rows are in the order of `methods`. Those that are not ranked come last.
    """
    # A gap below the uncertainty of f* cannot be told from that.
    gaps = runs["gap"].clip(lower=runs["f_star_uncertainty"].where(lambda u: u > 0))
    best = gaps.groupby([runs[name] for name in CASE]).transform("min")
    stopped = runs["status"] == Status.CONVERGED.stored
    facts = {"stopped": stopped, "at_floor": runs["reached"]}
    for threshold in NEGLIGIBLE_GAPS:
        near = gaps <= np.fmax(_NEAR_BEST * best, threshold * runs["first_gap"])
        near = (near & ~runs["broke_down"]).astype(float).mask(runs["sets_no_target"])
        facts[at_threshold("near_best", threshold)] = near
        facts[at_threshold("stopped_far", threshold)] = stopped * (1 - near)
    order = list(dict.fromkeys([*methods, *runs["method"].unique()]))
    table = pd.DataFrame(facts).groupby(runs["method"]).mean()
    calls = runs["calls"].dropna().astype(float).groupby(runs["method"])
    table["calls"] = calls.agg(lambda own: mean_cost(own.to_numpy()))
    return table.reindex(order).rename_axis("solver").reset_index()
