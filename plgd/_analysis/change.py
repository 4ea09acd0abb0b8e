"""Finds what got better or worse from one study to another, on the cases that they share."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from plgd._analysis.cases import runs_to_compare
from plgd._analysis.optimum import Optimum, optima_of
from plgd._analysis.outcomes import final_values
from plgd._analysis.paired import Comparison, log_scores
from plgd._analysis.ranking import PAIR_COLUMNS, compare_methods
from plgd._analysis.results import results_of
from plgd._analysis.stops import broke_promise
from plgd._analysis.study_files import StudyFiles
from plgd._analysis.times import ERROR_WHEN_ALONE
from plgd._analysis.versions import Versions
from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.status import CAPPED, Status
from plgd._spec.analysis_options import GAP, AnalysisOptions, Goal, analysis_options_of
from plgd._store.records import PLGD
from plgd._store.results import Change
from plgd._store.tables import cost_column

_SIDES = ("before", "after")


def _runs_of_both(studies: list[StudyFiles], options: AnalysisOptions) -> list[pd.DataFrame]:
    """Return each study's runs, judged by the same options and by the lower of their two f*."""
    least: dict[str, Optimum] = {}
    optima = [optima_of(files) for files in studies]
    for key, optimum in (item for found in optima for item in found.items()):
        least[key] = min(optimum, least.get(key, optimum))
    sides, versions = [], Versions(may_differ=("solver", PLGD))
    for files, found in zip(studies, optima, strict=True):
        joint = {key: own if own.is_final else least[key] for key, own in found.items()}
        results = results_of(files, options, joint, versions)
        # Labels change with the grid, so the two studies are matched by what they ran.
        keys = pd.DataFrame(
            {
                "instance": cell.problem_key,
                "setting": digest([cell.spec.problem.to_dict(), cell.spec.noise.to_dict()]),
                "options": digest([cell.spec.solver.name, cell.spec.solver.parameters]),
                "budgets": repr(cell.spec.criteria),
            }
            for cell in results.cells
        )
        runs = runs_to_compare(results)[0]
        runs["ending"] = final_values(results, runs, Goal("lowest", GAP))[1]
        runs = runs.drop(columns=["instance", "setting"]).join(keys, on="cell")
        # A tuned solver goes by its family's name, whichever variant was chosen.
        runs["label"] = runs["method"]
        runs["method"] = runs["family"].where(runs["family"] != "", runs["label"])
        runs["self_reported"] = options.cost in results.names_in("self_reported")
        sides.append(runs)
    return sides


def _matched(before: pd.DataFrame, after: pd.DataFrame) -> pd.Series:
    """Return the earlier study's methods under the names that the later one has for them."""
    options = [runs.groupby("method")["options"].agg(frozenset) for runs in (before, after)]
    renamed = {}
    for method, own in options[0].items():
        same = options[1].index[options[1] == own]
        if method not in options[1] and len(same) == 1 and same[0] not in options[0]:
            renamed[method] = same[0]
    return before["method"].replace(renamed)


def _comparisons(
    runs: pd.DataFrame, targets: Sequence[float]
) -> Iterator[tuple[float, Comparison]]:
    """Yield after against before, for the cost to each target, and then for the final gap."""
    runs = runs.assign(method=runs["side"])
    if runs["uses_no_oracle"].nunique() > 1:  # Only one version has a cost in calls.
        runs[list(map(cost_column, targets))] = math.nan
    # Two studies were not timed side by side.
    errors = (runs["cost_error"] > 0) * ERROR_WHEN_ALONE / math.sqrt(2)
    measures = {target: (log_scores(runs[cost_column(target)]), errors) for target in targets}
    for target, measure in (measures | {math.nan: (runs["ending"], 0 * errors)}).items():
        yield target, next(p for side, _, p in compare_methods(runs, *measure) if side == "after")


def _verdict(comparison: Comparison) -> str:
    counts = comparison.counts
    if comparison.lead:
        return "better" if comparison.lead > 0 else "worse"
    if counts["wins"] + counts["losses"] == 0:
        return "same" if counts["solved_by_both"] else "unsolved"
    return "no interval" if counts["cases"] == 1 else "unclear"


def change_between(before: Path, after: Path) -> Change:
    studies = [StudyFiles.of_finished_study(folder) for folder in (before, after)]
    options = analysis_options_of(studies[1].plan.config)
    sides = _runs_of_both(studies, options)
    sides[0]["method"] = _matched(*sides)
    runs = pd.concat(
        [s.assign(side=n) for s, n in zip(sides, _SIDES, strict=True)], ignore_index=True
    )
    case = ["method", "setting", "seed"]
    notes = []
    for side, own, other in zip(_SIDES, sides, sides[::-1], strict=True):
        if len(alone := own["method"][~own["method"].isin(other["method"])].unique()):
            notes.append(f"Only {side}: {', '.join(alone)}.")
    runs = runs[runs.groupby(case)["side"].transform("nunique") == 2].drop_duplicates(
        [*case, "side"]
    )
    starts = runs.groupby(case)["first_f"]
    moved = (starts.transform("max") - starts.transform("min")) > 1e-9 * runs["first_f"].abs()
    if moved.any():
        notes.append(
            f"{moved.sum() // 2:,} runs are left out, as their problem's f(x₀) has changed."
        )
        runs = runs[~moved]
    # The later study says which settings are variants of one problem.
    runs = runs.assign(problem=runs.groupby("setting")["problem"].transform("last"))
    if runs.empty:
        raise InputError(
            " ".join([f"{before} and {after} have no solver, setting and seed in common.", *notes])
        )
    if (runs.groupby(case)["budgets"].nunique() > 1).any():
        notes.append("The two studies have other budgets or tolerances.")

    rows, targets = list[dict[str, Any]](), options.targets
    for method, own in runs.groupby("method", sort=False):
        rows += [
            {"solver": method, "target": target, "verdict": _verdict(pair)}
            | pair.ratio
            | pair.counts
            for target, pair in _comparisons(own, targets)
        ]
        if own["uses_no_oracle"].nunique() > 1:
            notes.append(f"One version of {method} never calls the oracle, so it has no cost.")
        for side in own.loc[own["lacks_cost"], "side"].unique():
            notes.append(
                f"Some or all runs of {method} {side} were never charged {options.cost}, and are "
                "left out."
            )
        if len(labels := own["label"].unique()) > 1:
            notes.append(f"{method} is {labels[0]} before, and {labels[1]} after.")
    capped = runs["status"].isin(CAPPED)
    endings = pd.DataFrame(
        {
            "failed": ~capped & (runs["status"] != Status.CONVERGED.stored),
            "hit a budget": capped,
            "stopped above its own threshold": broke_promise(runs),
        }
    )
    table = pd.DataFrame(rows, columns=["solver", "target", *PAIR_COLUMNS])
    endings = endings.groupby([runs["method"], runs["side"]]).sum()
    return Change(table, endings, notes, options.cost, bool(runs["self_reported"].any()))
