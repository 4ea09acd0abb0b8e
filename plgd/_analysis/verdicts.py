"""Reaches all the verdicts on a study, from its results."""

from pathlib import Path

import pandas as pd

from plgd._analysis.by_ending import by_ending_of
from plgd._analysis.by_setting import by_setting_of
from plgd._analysis.cases import CASE, all_runs, on_common_cases
from plgd._analysis.outcomes import final_values
from plgd._analysis.plots import Sweeps, slopes_of
from plgd._analysis.profiles import profiles_of
from plgd._analysis.ranking import ending_pairs_of, endings_of, pairs_of, standings_of, winner_of
from plgd._analysis.results import plan_and_code
from plgd._analysis.stops import stop_audit
from plgd._analysis.tuning import after_tuning
from plgd._core.errors import InputError
from plgd._paper.claims import claims_of
from plgd._paper.comparison import comparison_of
from plgd._paper.theorem_audit import theorem_audit
from plgd._store.plots import POINT_COLUMNS, SLOPE_COLUMNS, sweeps_of
from plgd._store.results import Results, Verdicts, load_verdicts
from plgd._store.tables import BEST


def stored_verdicts(folder: Path) -> Verdicts | None:
    return load_verdicts(folder, plan_and_code(folder, __name__))


def verdicts_of(results: Results) -> Verdicts:
    targets = results.options.targets
    every_run = all_runs(results)
    runs, tuning = after_tuning(results, every_run)
    points, slopes, empty_figures = _figures(results, Sweeps(results, every_run, runs))
    # A solver that never calls the oracle, or is never charged, has no cost to rank it by.
    ranked = runs[~runs["uses_no_oracle"] & ~runs["lacks_cost"]]
    common = on_common_cases(ranked)
    pairs, by_setting = pairs_of(runs, targets), by_setting_of(results, runs)
    ending_scores = final_values(results, runs, results.options.ending_goal)[1]
    ending_pairs, comparison = ending_pairs_of(runs, ending_scores), comparison_of(results)
    shown = by_setting[by_setting["shown"] & (by_setting["verdict"] == BEST)]
    standings = standings_of(common, targets, results.options.cost)

    return Verdicts(
        methods=list(runs["method"].unique()),
        cells=runs["cell"].unique().tolist(),
        common_cases=len(common.drop_duplicates(CASE)),
        common_settings=common["setting"].nunique(),
        other_methods=list(ranked["method"][~ranked["method"].isin(common["method"])].unique()),
        by_setting=by_setting,
        by_ending=by_ending_of(results, runs),
        ending_pairs=ending_pairs,
        tuning=tuning,
        pairs=pairs,
        main_target=min(shown.drop_duplicates("setting")["target"].mode(), default=max(targets)),
        winners={repr(t): winner_of(ranked, pairs[pairs["target"] == t]) for t in targets},
        ending_winner=winner_of(runs[ending_scores.notna()], ending_pairs),
        standings=standings,
        endings=endings_of(
            common if len(ranked) == len(runs) else on_common_cases(runs), standings["solver"]
        ),
        profiles=profiles_of(common, targets),
        stops_by_setting=stop_audit(results, by=["setting", "solver"]),
        stops_by_solver=stop_audit(results, by=["solver"]),
        theorem_audit=theorem_audit(results),
        comparison=comparison,
        claims=claims_of(results, comparison, slopes),
        points=points,
        slopes=slopes,
        empty_figures=empty_figures,
    )


def _figures(results: Results, sweeps: Sweeps) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """Return the points and slopes of the study's sweeps, and why the others have none."""
    points, slopes, empty = {}, {}, {}
    for name, sweep in sweeps_of(results.cells, results.options).items():
        try:
            points[name] = sweeps.points(sweep)
        except InputError as error:
            empty[name] = str(error)
        if sweep.slope and name in points:
            slopes[name] = slopes_of(points[name])
    return _stacked(points, POINT_COLUMNS), _stacked(slopes, SLOPE_COLUMNS), empty


def _stacked(tables: dict[str, pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    rows = [(name, *row) for name, own in tables.items() for row in own.itertuples(index=False)]
    return pd.DataFrame(rows, columns=["figure", *columns])
