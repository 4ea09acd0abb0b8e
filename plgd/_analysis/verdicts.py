"""Reaches all the verdicts on a study, from its results."""

from pathlib import Path

import pandas as pd

from plgd._analysis.by_ending import by_ending_of
from plgd._analysis.by_setting import by_setting_of
from plgd._analysis.cases import on_common_cases, runs_to_compare
from plgd._analysis.endings import final_values
from plgd._analysis.profiles import profiles_of
from plgd._analysis.ranking import ending_pairs_of, endings_of, pairs_of, standings_of, winner_of
from plgd._analysis.results import plan_and_code
from plgd._analysis.stops import broke_promise, stop_audit
from plgd._core.status import Status
from plgd._paper.claims import claims_of
from plgd._paper.comparison import comparison_of
from plgd._paper.theorem_audit import theorem_audit
from plgd._store.results import CellResult, CommonCases, Results, Verdicts, load_verdicts
from plgd._store.tables import BEST


def stored_verdicts(folder: Path) -> Verdicts | None:
    return load_verdicts(folder, plan_and_code(folder, __name__))


def verdicts_of(results: Results) -> Verdicts:
    targets = results.options.targets
    runs, tuning = runs_to_compare(results)
    # A solver that never calls the oracle, or is never charged, has no cost to rank it by.
    ranked = runs[~runs["uses_no_oracle"] & ~runs["lacks_cost"]]
    common = on_common_cases(ranked)
    pairs, by_setting = pairs_of(runs, targets), by_setting_of(results, runs)
    ending_scores = final_values(results, runs, results.options.ending_goal)[1]
    ending_pairs, comparison = ending_pairs_of(runs, ending_scores), comparison_of(results)
    shown = by_setting[by_setting["shown"] & (by_setting["verdict"] == BEST)]
    standings = standings_of(common, targets, results.options.cost)

    stopped = (runs["status"] == Status.CONVERGED.stored) & (runs["first_gap"] > 0)
    stopped_far = stopped & (runs["gap"] > max(targets) * runs["first_gap"])
    far_cells = [results.cells[index] for index in runs.loc[stopped_far, "cell"].unique()]
    stop_facts = {
        "stopped": stopped,
        "stopped_far": stopped_far,  # It did not reach even the loosest target.
        "stops_judged": runs["honest_stop"].notna(),
        "broke_promise": broke_promise(runs),
    }
    return Verdicts(
        methods=list(runs["method"].unique()),
        cells=runs["cell"].unique().tolist(),
        common_cases=_describe_common_cases(common, ranked),
        misled_by_measured_delta=list(
            dict.fromkeys(cell.labels.solver for cell in far_cells if _gets_measured_delta(cell))
        ),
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
        stop_counts=pd.DataFrame(stop_facts).groupby(runs["method"]).sum(),
        stops_by_setting=stop_audit(results, by=["setting", "solver"]),
        stops_by_noise=stop_audit(results, by=["noise", "solver"]),
        stops_by_solver=stop_audit(results, by=["solver"]),
        theorem_audit=theorem_audit(results),
        comparison=comparison,
        claims=claims_of(results, comparison),
    )


def _gets_measured_delta(cell: CellResult) -> bool:
    supplied = cell.info.options.keys() - cell.spec.solver.parameters.keys()
    return "delta" in supplied and pd.isna(cell.info.level)


def _describe_common_cases(common: pd.DataFrame, runs: pd.DataFrame) -> CommonCases:
    ranked = set(common["method"])
    return CommonCases(
        count=len(common) // max(len(ranked), 1),
        without_target=int(common["sets_no_target"].sum()) // max(len(ranked), 1),
        settings=common["setting"].nunique(),
        all_settings=runs["setting"].nunique(),
        other_methods=[method for method in runs["method"].unique() if method not in ranked],
    )
