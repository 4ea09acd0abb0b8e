"""What got better or worse from one study to another, on the cases that they share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from plgd._analysis.cases import by_case
from plgd._analysis.gather import gather
from plgd._analysis.intervals import Ratio
from plgd._analysis.optimum import GIVEN, UNBOUNDED, Optimum, optima_of
from plgd._analysis.progress import cost_column
from plgd._analysis.results import CONVERGED, Results
from plgd._analysis.verdicts import ROUNDING, Verdicts, ratio_on
from plgd._core.digest import digest
from plgd._core.errors import InputError
from plgd._core.status import CAPPED
from plgd._store.plan import read_plan
from plgd._store.references import problem_key
from plgd._study.analysis_options import analysis_options_of

_SIDES = ("before", "after")
_LEAST_GAP = 1e-15  # of |f*| and the first gap: what is below that is rounding


@dataclass(frozen=True)
class Change:
    rows: pd.DataFrame  # per solver: a ratio of calls for each target, and one of gaps
    endings: pd.DataFrame  # by solver and side: how many runs ended badly, in each way
    notes: list[str]


def _judged(folders: tuple[Path, Path]) -> list[pd.DataFrame]:
    """Each study's runs, by the later one's yardstick and the lower of their two f*."""
    plans = [read_plan(folder) for folder in folders]
    least: dict[str, Optimum] = {}
    optima = [optima_of(folder, plan) for folder, plan in zip(folders, plans, strict=True)]
    for key, optimum in (item for found in optima for item in found.items()):
        least[key] = min(optimum, least.get(key, optimum))
    sides = []
    for folder, found in zip(folders, optima, strict=True):
        joint = {k: v if v.source in (GIVEN, UNBOUNDED) else least[k] for k, v in found.items()}
        results = Results(folder, gather(folder, analysis_options_of(plans[1]["config"]), joint))
        keys = pd.DataFrame(
            {
                "instance": problem_key(cell),
                "setting": digest([cell["spec"]["problem"], cell["spec"]["noise"]]),
                "options": digest(cell["spec"]["solver"] | {"file": ""}),
                "budgets": digest(cell["spec"]["rules"] | {"compiled": None}),
            }
            for cell in results.cells
        )
        runs = Verdicts(results).runs.drop(columns=["instance", "setting"]).join(keys, on="cell")
        # A tuned solver is itself, whichever variant was chosen.
        runs["label"] = runs["method"]
        runs["method"] = runs["family"].where(runs["family"] != "", runs["label"])
        sides.append(runs)
    return sides


def _matched(before: pd.DataFrame, after: pd.DataFrame) -> pd.Series:
    """The earlier study's methods, by the later one's names. Labels change with the grid."""
    options = [runs.groupby("method")["options"].agg(frozenset) for runs in (before, after)]
    renamed = {}
    for method, own in options[0].items():
        same = options[1].index[options[1] == own]
        if method not in options[1] and len(same) == 1 and same[0] not in options[0]:
            renamed[method] = same[0]
    return before["method"].replace(renamed)


def _ratios(runs: pd.DataFrame, targets: tuple[float, ...]) -> Iterator[tuple[float, Ratio]]:
    """After over before: of the calls to each target, and then of the gap that is left."""
    runs = runs.assign(method=runs["side"])
    resolution = _LEAST_GAP * (runs["f_star"].abs() + runs["first_gap"].abs()) + 1e-300
    runs["left"] = np.maximum(runs["gap"], resolution).fillna(math.inf)
    for target, column in (*((t, cost_column(t)) for t in targets), (math.nan, "left")):
        yield target, ratio_on(by_case(runs, column), "after", "before")


def _verdict(ratio: Ratio) -> str:
    if ratio.high < 1 - ROUNDING or ratio.low > 1 + ROUNDING:
        return "better" if ratio.ratio < 1 else "worse"
    if math.isnan(ratio.ratio):
        return "unsolved"
    unmoved = abs(ratio.ratio - 1) <= ROUNDING and not ratio.high > 1 + ROUNDING
    return "same" if unmoved else "no interval" if math.isnan(ratio.low) else "unclear"


def change_between(before: Path, after: Path) -> Change:
    sides = _judged((before, after))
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
    if runs.empty:
        raise InputError(
            " ".join([f"{before} and {after} have no solver, setting and seed in common.", *notes])
        )
    if (runs.groupby(case)["budgets"].nunique() > 1).any():
        notes.append("The two studies have other budgets or tolerances.")

    rows, targets = [], analysis_options_of(read_plan(after)["config"]).targets
    for method, own in runs.groupby("method", sort=False):
        rows += [(method, t, *ratio, _verdict(ratio)) for t, ratio in _ratios(own, targets)]
        if len(labels := own["label"].unique()) > 1:
            notes.append(f"{method} is {labels[0]} before, and {labels[1]} after.")
    capped = runs["status"].isin(CAPPED)
    endings = pd.DataFrame(
        {
            "failed": ~capped & (runs["status"] != CONVERGED),
            "hit a budget": capped,
            "broke its promise on stopping": (~runs["honest_stop"]).fillna(False),
        }
    )
    table = pd.DataFrame(rows, columns=["solver", "target", *Ratio._fields, "verdict"])
    return Change(table, endings.groupby([runs["method"], runs["side"]]).sum(), notes)
