"""The result of a run, for `minimize` and `plgd solve` alike."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from plgd._core.box import Box
from plgd._core.contracts import Vector
from plgd._core.monitor import RunMonitor
from plgd._core.penalty import Penalty
from plgd._core.status import CAPPED, Status
from plgd._minimize.diagnosis import Function, Point, diagnose
from plgd._minimize.messages import NOT_FINITE_CODE, STOPPED_CODE, explain
from plgd._solvers.default.findings import Cause, Findings
from plgd._solvers.scipy_methods import ScipyMethod

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def _finite(number: float) -> float:
    return float(number) if math.isfinite(number) else math.nan


def result_of(
    name: str,
    solver: Any,
    monitor: RunMonitor,
    first: Point,
    fun: Function,
    jac: Callable[[Vector], Vector],
    constraint: Box | Penalty | None,
) -> "OptimizeResult":
    """Return a finished run's result. `fun` and `jac` must answer even past the budget."""
    from scipy.optimize import OptimizeResult

    budget, x, f = monitor.budget, monitor.x, monitor.f
    status = Status(budget.status)
    own = getattr(solver, "findings", None)  # only the default method has findings of its own
    findings = own or Findings(noise_level=monitor.delta)
    g = monitor.g
    if findings.withheld and math.isnan(monitor.g_norm) and (findings.withheld.x == x).all():
        g = findings.withheld.g
    scipy_result = solver.result if isinstance(solver, ScipyMethod) else None
    has_g = not math.isnan(monitor.g_norm)
    if scipy_result and not has_g and np.array_equal(scipy_result.x, x):
        # SciPy's own differences give NaN for a variable that its bounds fix, or nothing at all.
        theirs = scipy_result.get("jac", x * math.nan)
        if np.isfinite(constraint.projected(x, theirs) if constraint else theirs).all():
            g, has_g = theirs, True
    if findings.has_averaged_enough and status.stored in CAPPED:  # `use_budget` has spent the rest.
        status = Status.NOISE_FLOOR
    if not (has_g or own) and (budget.steps > 0 or np.isnan(g).any()):
        budget.remove_limits()  # the method took no gradient at its last point
        g = jac(x)
    # The default method looks for these faults itself, and `diagnose` knows no bounds or penalty.
    if not (constraint or (own and (own.differenced or status.success))):
        status = diagnose(status, fun, first, (x, f, g))
    projected = constraint.projected(x, g) if constraint else g
    code, message = explain(status, name, projected, findings, isinstance(constraint, Box))
    noise_is_measured = status == Status.NOISE_FLOOR and findings.cause in (Cause.FRESH, Cause.BIAS)
    gap = _finite(findings.gap) if status.success else math.nan
    if status == Status.TOLERANCE and own and not (projected.any() or findings.differenced):
        gap = 0.0  # No error was measured, and the last step's estimate is out of date.
    return OptimizeResult(
        x=x,
        fun=f,
        jac=g,
        success=status.success,
        status=code,
        message=message,
        nit=max(budget.steps, 0),
        nfev=budget.f_evals,
        njev=budget.grad_evals,
        noise_level=_finite(findings.noise_level),
        noise_level_is_lower_bound=bool(own) and not noise_is_measured,
        gap_estimate=gap,
        gap_is_lower_bound=status == Status.NOISE_FLOOR and findings.gap_is_lower_bound,
        **{
            key: scipy_result[key]
            for key in ("hess_inv", "allvecs")
            if scipy_result and key in scipy_result
        },
    )


def interrupted(solver: Any, monitor: RunMonitor, error: BaseException) -> "OptimizeResult":
    """Return what a run had reached when an exception ended it. This calls no function."""
    own = getattr(solver, "findings", None)
    result = not_started(monitor.x, f"The run was ended by {type(error).__name__}.")
    budget = monitor.budget
    result.update(status=STOPPED_CODE, fun=monitor.f, nit=max(budget.steps, 0))
    result.update(nfev=budget.f_evals, njev=budget.grad_evals)
    if not math.isnan(monitor.g_norm):
        result.jac = monitor.g
    if own:
        result.noise_level = _finite(own.noise_level)
    return result


def not_started(x0: Vector, why: str) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult

    return OptimizeResult(
        x=x0,
        fun=math.inf,  # NaN would win some of the comparisons that callers make
        jac=x0 * math.nan,
        success=False,
        status=NOT_FINITE_CODE,
        message=why,
        nit=0,
        nfev=1,
        njev=0,
        noise_level=math.nan,
        noise_level_is_lower_bound=False,
        gap_estimate=math.nan,
        gap_is_lower_bound=False,
    )
