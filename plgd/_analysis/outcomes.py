"""What came of each run: its gap or a metric at the returned point, or what it cost."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from plgd._analysis.curves import steps_of
from plgd._analysis.paired import log_scores
from plgd._core.status import Status
from plgd._spec.analysis_options import CALLS, GAP, SECONDS, STEPS, Goal, goal_in
from plgd._store.plots import AT_A_COST, AT_THE_END, DIVERGED, WHOLE_RUN_COSTS
from plgd._store.results import Results
from plgd._store.tables import cost_column
from plgd._store.trace import Steps

_NO_POINT = (Status.DIVERGED, Status.NOT_FINITE, Status.ERROR, Status.HUNG, Status.NOT_APPLICABLE)
RESOLUTION_OF_F = 1e-15  # A gap below this share of |f*| is only rounding.


def broke_down(runs: pd.DataFrame) -> pd.Series:
    """Return which runs gave no point to use. They rank last, whatever their traces say."""
    return runs["status"].isin([status.stored for status in _NO_POINT]) | ~np.isfinite(runs["f"])


def final_values(results: Results, runs: pd.DataFrame, goal: Goal) -> tuple[pd.Series, pd.Series]:
    """Return each run's value, which is infinite if it broke down, and its score for `compare`.

    Both are NaN where the setting has no such value, or the metric raised. `runs` come from
    `runs_to_compare`.
    """
    if goal.name == GAP:
        # Taken from the lowest value that f* may have, the gaps keep their order.
        gaps = (runs[GAP] + runs["f_star_uncertainty"]).mask(runs["sets_no_target"])
        is_rounding = gaps <= RESOLUTION_OF_F * runs["f_star"].abs()
        return runs[GAP], log_scores(gaps.mask(is_rounding, 0.0))

    values = pd.Series(math.nan, runs.index)
    if goal.name in (*results.names_in("metrics"), *AT_THE_END):
        values = results.runs.loc[runs.index, goal.name]
    has_metric = values.notna().groupby(runs["setting"]).transform("any")
    raised = pd.Series([goal.name in cell.metric_errors for cell in results.cells])
    is_missing = values.isna() & runs["cell"].map(raised)
    is_last = runs["broke_down"] | (has_metric & ~np.isfinite(values) & ~is_missing)
    measured = values.mask(is_last)
    # A loss may span many decades, so a positive metric is compared by its ratios.
    scores = np.log(measured) if measured.min() > 0 else measured / (measured.abs().median() or 1.0)
    return values.mask(is_last, goal.sign * math.inf), (goal.sign * scores).mask(is_last, math.inf)


def whole_costs(results: Results, runs: pd.DataFrame, cost: str) -> pd.Series:
    standard = {
        CALLS: results.options.weighted_calls(runs["f_evals"], runs["grad_evals"], runs["n"]),
        STEPS: runs["iterations"],
        SECONDS: runs["time_ms"] / 1e3,
    }
    if cost in standard:
        return standard[cost].astype(float)
    costs = pd.Series(results.runs.get(cost, math.nan), runs.index).astype(float)
    return costs.mask(runs["lacks_cost"] & (cost == results.options.cost))


class OutcomeValues(NamedTuple):
    name: str
    values: pd.Series  # By run. They are infinite for a missed target, or if the run broke down.
    scores: pd.Series  # As `compare` takes them.
    sign: int = 1  # As in `Goal`.
    is_whole_cost: bool = False

    @property
    def is_time(self) -> bool:
        return self.name.partition("_to_")[0] in (SECONDS, "time_ms")


def outcome_values(results: Results, runs: pd.DataFrame, text: str) -> OutcomeValues:
    """`text` names the outcome. A metric may have "lowest" or "highest" before it."""
    options, costs = results.options, results.names_in("costs")
    name = results.known_names.outcome(text)
    if name == DIVERGED:
        shares = (runs["status"] == Status.DIVERGED.stored).astype(float)
        return OutcomeValues(name, shares, shares)
    if name in (*WHOLE_RUN_COSTS, *costs):
        values = whole_costs(results, runs, name)
        # A run that broke down early has not been cheap.
        return OutcomeValues(
            name, values, log_scores(values).mask(runs["broke_down"], math.inf), 1, True
        )
    for target in options.targets:
        if name.endswith(suffix := cost_column(target, "")):
            column = f"_{name}" if name.removesuffix(suffix) in (STEPS, SECONDS) else name
            is_void = runs[cost_column(target)].isna() & ~runs["lacks_cost"]
            values = results.runs.loc[runs.index, column].fillna(math.inf).mask(is_void)
            return OutcomeValues(name, values, log_scores(values))

    goal, metrics = goal_of(results, text), results.names_in("metrics")
    if name not in (*AT_THE_END, *metrics):
        key = next((k for k, own in results.parameters.names.items() if own == name), ("", ""))
        if key[0] != "solver":
            return _from_the_traces(results, runs, name, goal)
        chosen = pd.to_numeric(pd.Series(results.parameters.values[key]), errors="coerce")
        values = runs["cell"].map(chosen).astype(float)
        return OutcomeValues(name, values, pd.Series(math.nan, runs.index))
    values, scores = final_values(results, runs, goal or Goal("lowest", name))
    if not goal:  # Nothing says which way is bad, so a run that broke down keeps its value.
        values = results.runs.loc[runs.index, name].fillna(values)
    return OutcomeValues(name, values, scores, goal.sign if goal else 1)


def _from_the_traces(
    results: Results, runs: pd.DataFrame, name: str, goal: Goal | None
) -> OutcomeValues:
    """Return a column's last value, or its value at a cost, which runs.csv does not have."""
    at, values = AT_A_COST.fullmatch(name), pd.Series(math.nan, runs.index)
    names, amount = ([at["column"], at["cost"]], float(at["amount"])) if at else ([name], math.inf)
    for _, own in runs.groupby("cell"):
        found = zip(steps_of(results, own, names), own["broke_down"] & bool(goal), strict=True)
        values[own.index] = [
            _at(steps, *names, amount=amount, is_lost=is_lost) for (_, steps), is_lost in found
        ]
    sign = goal.sign if goal else 1
    values = values.mask(np.isinf(values), sign * math.inf)
    scores = log_scores(values) if values.min() > 0 else values
    return OutcomeValues(name, values, sign * scores, sign)


def _at(steps: Steps, column: str, cost: str = "", *, amount: float, is_lost: bool) -> float:
    """Return a run's last value within that cost. It is infinite if the run had broken down."""
    spent = steps.get(cost, np.zeros(1))
    if is_lost and (not steps or amount > spent[-1]):
        return math.inf
    values = steps.get(column, [math.nan])
    row = int(np.searchsorted(spent, amount, "right")) - 1
    return values[min(max(row, 0), len(values) - 1) if cost else -1]


def goal_of(results: Results, text: str) -> Goal | None:
    """Return which way is good for an outcome, if it, its text or the config says so."""
    name, tuned_for = text.split()[-1], {cell.tuned_for for cell in results.cells}
    if at := AT_A_COST.fullmatch(name):
        text, name = text.replace(name, at["column"]), at["column"]
    stated = map(goal_in, (text, results.options.rank_by, *sorted(tuned_for)))
    usual = Goal("lowest", name) if name in (*AT_THE_END, "x_error") else None
    return next((goal for goal in stated if goal and goal.name == name), usual)
