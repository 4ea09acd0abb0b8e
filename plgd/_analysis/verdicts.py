"""Reaches all the verdicts on a study, from its results."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from plgd._analysis import headline
from plgd._analysis.by_ending import by_ending_of
from plgd._analysis.by_setting import by_setting_of
from plgd._analysis.cases import CASE, on_common_cases, runs_to_compare, with_a_cost
from plgd._analysis.plots import Plots
from plgd._analysis.profiles import profiles_of
from plgd._analysis.ranking import endings_of, pairs_of, standings_of
from plgd._analysis.results import plan_and_code
from plgd._analysis.stops import stop_audit
from plgd._core.errors import InputError
from plgd._paper.claims import claims_of
from plgd._paper.comparison import comparison_of
from plgd._paper.theorem_audit import theorem_audit
from plgd._store.plots import SLOPE_COLUMNS, plain_panel, plots_of
from plgd._store.results import Results, Verdicts, load_verdicts


def stored_verdicts(folder: Path) -> Verdicts | None:
    return load_verdicts(folder, plan_and_code(folder, __name__))


def verdicts_of(results: Results) -> Verdicts:
    targets = results.options.targets
    (runs, tuning), slopes = runs_to_compare(results), _slopes(results)
    ranked = with_a_cost(runs)
    common = on_common_cases(ranked)
    by_setting, by_ending = by_setting_of(results, runs), by_ending_of(results, runs)
    grids, comparison = headline.grids_of(results, runs), comparison_of(results)
    costs, target, winner = headline.on_costs(results, runs, by_setting, grids)
    endings, ending_pairs, ending_winner = headline.on_endings(results, runs, by_ending, grids)
    standings = standings_of(common, targets, results.options.cost)

    return Verdicts(
        methods=list(runs["method"].unique()),
        cells=runs["cell"].unique().tolist(),
        common_cases=len(common.drop_duplicates(CASE)),
        common_settings=common["setting"].nunique(),
        other_methods=list(ranked["method"][~ranked["method"].isin(common["method"])].unique()),
        by_setting=by_setting,
        by_ending=by_ending,
        grids=grids,
        methods_by_setting=costs,
        methods_by_ending=endings,
        ending_pairs=ending_pairs,
        tuning=tuning,
        pairs=pairs_of(runs, targets),
        main_target=target,
        winner=winner,
        ending_winner=ending_winner,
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
        slopes=slopes,
    )


def _slopes(results: Results) -> pd.DataFrame:
    plots, rows = Plots(results), []
    for name, plot in plots_of(results.cells, results.options).items():
        with suppress(InputError):  # The report says why a figure has nothing to show.
            for panel in plots.chart(replace(plot, bound=None)).panels if plot.slope else ():
                lines = (line for line in panel.lines() if line.slope)
                rows += [
                    (name, n.solver, *n.slope, n.outcome, plain_panel(panel.name)) for n in lines
                ]
    return pd.DataFrame(rows, columns=["figure", *SLOPE_COLUMNS])
