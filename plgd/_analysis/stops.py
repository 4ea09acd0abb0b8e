"""Judges each stop by its solver's own promise, or by the tolerance that the study asked for."""

import math
from typing import Any

import numpy as np
import pandas as pd

from plgd._core.capabilities import USUAL_STOP_PROMISE
from plgd._core.status import Status
from plgd._solvers.shared import RTOL_WITHOUT_FLOOR
from plgd._store.columns import NO_FLOOR_TARGET
from plgd._store.plan import PlannedCell
from plgd._store.records import RunRecord, SettingInfo
from plgd._store.results import ROUNDING, Results


def judge_stop(
    cell: PlannedCell,
    info: SettingInfo,
    run: RunRecord,
    true_delta: float,
    seen_norm: float,
    met_tolerance: bool,
) -> dict[str, Any]:
    """Return `stop_bound` and `honest_stop`, if the run met a stop rule that claims something.

    `seen_norm` is ‖g‖ at the returned point, as the solver saw it.
    """
    # An exact gradient that does not match its own values is no evidence against a solver.
    if run.status != Status.CONVERGED.stored or info.unsound:
        return {}
    criteria = cell.spec.criteria
    most_seen_at_start = run.first_grad_norm + (0.0 if math.isnan(true_delta) else true_delta)
    tolerance = max(criteria.gtol, criteria.rtol * most_seen_at_start)
    if cell.spec.solver.capabilities.reports_gradients:
        promised = _promise_of_stop_rule(cell, info, run, true_delta, seen_norm)
    else:  # The study cannot see its gradients, so it is trusted to apply the tolerance itself.
        promised, met_tolerance = _declared_promise(cell, info, true_delta), tolerance > 0
    bound = float(np.fmax(tolerance + run.grad_error if met_tolerance else math.nan, promised))
    if math.isnan(bound):
        return {}
    return {"stop_bound": bound, "honest_stop": run.grad_norm <= (1.0 + ROUNDING) * bound}


def _declared_promise(cell: PlannedCell, info: SettingInfo, true_delta: float) -> float:
    given_delta = info.options.get("delta")
    delta = np.fmax(true_delta, given_delta if isinstance(given_delta, float) else 0.0)
    usual = USUAL_STOP_PROMISE if cell.spec.solver.file else 1.0 + info.options["stop_factor"]
    bound = (usual if cell.stop_promise is None else cell.stop_promise) * delta
    return bound if bound > 0 else math.nan


def _promise_of_stop_rule(
    cell: PlannedCell, info: SettingInfo, run: RunRecord, true_delta: float, seen_norm: float
) -> float:
    """Return the true ‖∇f‖ that a built-in solver's rule claims, or NaN if it claims none."""
    options = info.options
    if options.get("delta") is not None:
        # It is held to the Δ that it was given, whatever the error has become since.
        delta, factor = run.noise_level, options["stop_factor"]
        if delta > 0:
            # Some of these solvers have a second rule, on f, which claims nothing of ‖∇f‖.
            return (1.0 + factor) * delta if seen_norm <= factor * delta else math.nan
        if math.isnan(seen_norm):
            return math.nan
        return RTOL_WITHOUT_FLOOR * run.first_grad_norm + run.grad_error
    if "gtol" in options:  # SciPy's rule is on the largest entry. Its rule on f claims nothing.
        tolerance = options["gtol"] * math.sqrt(info.n)
        return tolerance + run.grad_error if seen_norm <= tolerance else math.nan
    # It claims to have found the noise floor itself, so it is held to the true one.
    factor = cell.spec.solver.capabilities.stop_promise
    if "stop_factor" in options:
        factor = 1.0 + options["stop_factor"]
    if info.level > 0:
        return factor * true_delta
    return np.maximum(factor * true_delta, NO_FLOOR_TARGET * run.first_grad_norm)


def broke_promise(runs: pd.DataFrame) -> pd.Series:
    return (~runs["honest_stop"]).fillna(False)


def stop_audit(results: Results, by: list[str]) -> pd.DataFrame:
    """Say for each group of runs whether they stopped at the right time, and knew Δ."""
    runs = results.runs[results.runs["status"] != Status.NOT_APPLICABLE.stored]
    if "setting" not in by:  # Over several settings, Algorithm 1 is one method.
        runs = runs.assign(solver=pd.Series([c.method for c in results.cells])[runs["cell"]].array)
    stopped, reached = runs["status"] == Status.CONVERGED.stored, runs["reached"]
    # A solver that is given Δ reports that value, which is no estimate.
    is_given_delta = np.array(["delta" in cell.info.options for cell in results.cells])
    estimate = runs["noise_level"].where(~is_given_delta[runs["cell"]])
    over_delta = runs["grad_over_delta"].where(stopped)
    after_floor = (runs["calls"] - runs["calls_to_floor"]).astype(float)
    estimate = estimate / runs["true_delta"].where(runs["true_delta"] > 0)
    is_short = runs["gap"] > max(results.options.targets) * runs["first_gap"].where(lambda g: g > 0)
    columns = {
        "runs": (stopped, "size"),
        "stopped": (stopped, "sum"),
        "reached": (reached, "sum"),
        "stopped_early": (stopped & ~reached, "sum"),
        "never_stopped": (~stopped & runs["calls_to_floor"].notna(), "sum"),
        **{f"grad_over_delta_{how}": (over_delta, how) for how in ("median", "max")},
        **{f"calls_after_floor_{how}": (after_floor, how) for how in ("median", "max")},
        **{f"estimate_over_delta_{how}": (estimate, how) for how in ("median", "min", "max")},
        "stops_judged": (runs["honest_stop"].notna(), "sum"),
        "broke_promise": (broke_promise(runs), "sum"),
        "stopped_before_any_target": (stopped & is_short, "sum"),
    }
    keys = [runs[key] for key in by]
    audit = {name: own.groupby(keys, sort=False).agg(how) for name, (own, how) in columns.items()}
    return pd.DataFrame(audit).reset_index()
