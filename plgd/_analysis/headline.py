"""Answers a study's question among its methods. A grid over one solver's options is one method.

Such a method is represented on each setting by its best variant there, as the same runs show it.
"""

import math

import pandas as pd

from plgd._analysis.by_ending import by_ending_of
from plgd._analysis.by_setting import by_setting_of
from plgd._analysis.cases import with_a_cost
from plgd._analysis.outcomes import final_values
from plgd._analysis.ranking import ending_pairs_of, pairs_of, winner_of
from plgd._core.status import Status
from plgd._store.results import Results
from plgd._store.tables import BEST


def grids_of(results: Results, runs: pd.DataFrame) -> dict[str, str]:
    """Return the name of its method for each variant that meets another on some setting."""
    cells = runs.drop_duplicates("cell")[["cell", "setting", "method"]]
    names = [results.parameters.label_parts(results.cells[i], "solver")[0] for i in cells["cell"]]
    cells = cells.assign(name=names)
    is_grid = cells["name"].isin(cells["name"][cells.duplicated(["setting", "name"])])
    return dict(zip(cells["method"][is_grid], cells["name"][is_grid], strict=True))


def _at_best_values(runs: pd.DataFrame, ranked: pd.Series, grids: dict[str, str]) -> pd.DataFrame:
    """`ranked` has the cells, with each setting's best first."""
    runs = runs.assign(method=runs["method"].replace(grids))
    cells = runs.drop_duplicates("cell").set_index("cell").loc[ranked]
    return runs[runs["cell"].isin(cells.drop_duplicates(["setting", "method"]).index)]


def _started(runs: pd.DataFrame) -> pd.DataFrame:
    """Leave out the runs that could not start, so that no solver wins by beating them."""
    return runs[runs["status"] != Status.NOT_APPLICABLE.stored]


def on_costs(
    results: Results, runs: pd.DataFrame, by_setting: pd.DataFrame, grids: dict[str, str]
) -> tuple[pd.DataFrame, float, str]:
    """Return the rows of the methods, the target that most settings have, and the winner there."""
    if grids:
        order = by_setting[by_setting["shown"]].sort_values(
            ["solved", "cost", "gap_left"], ascending=[False, True, True], kind="stable"
        )
        runs = _at_best_values(runs, order["cell"], grids)
        by_setting = by_setting_of(results, runs)
    won = by_setting[by_setting["shown"] & (by_setting["verdict"] == BEST)]
    # Of targets that equally many settings have, more solvers can be compared at the loosest.
    targets = won.drop_duplicates("setting")["target"].mode()
    target, runs = max(targets, default=max(results.options.targets)), _started(runs)
    return by_setting, target, winner_of(with_a_cost(runs), pairs_of(runs, [target]))


def on_endings(
    results: Results, runs: pd.DataFrame, by_ending: pd.DataFrame, grids: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """Return the rows of the methods, their pairs, and the winner."""
    goal = results.options.ending_goal
    if grids:
        order = (goal.sign * by_ending["median"]).fillna(math.inf).argsort(kind="stable")
        runs = _at_best_values(runs, by_ending["cell"].iloc[order], grids)
        by_ending = by_ending_of(results, runs)
    has_risen = (runs["f"] > runs["first_f"]).groupby(runs["cell"]).mean() > 0.5
    by_ending = by_ending.assign(has_risen=by_ending["cell"].map(has_risen))
    scores = final_values(results, runs := _started(runs), goal)[1]
    pairs = ending_pairs_of(runs, scores)
    winner = winner_of(runs[scores.notna()], pairs)
    # To end above the start is no win, however much worse the others did.
    is_void = has_risen[runs["cell"][runs["method"] == winner].unique()].mean() > 0.5
    return by_ending, pairs, "" if is_void else winner
