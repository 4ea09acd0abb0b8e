"""Runs a configured solver on a user's functions, and completes the result."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.monitor import monitor_at
from plgd._minimize.observer import CallbackObserver
from plgd._minimize.options import RunOptions
from plgd._minimize.result import interrupted, result_of
from plgd._minimize.user_functions import OutsideDomain, UserOracle
from plgd._solvers.default import AdaptiveLbfgs
from plgd._solvers.default.constants import TIGHTENING
from plgd._usercode.solver import BudgetSpent

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def _first_answers(name: str, solver: Any, oracle: UserOracle, x0: Vector) -> tuple[float, Vector]:
    """Check the answers at x₀. If a loose inner solve diverges there, start tighter."""
    # A user's own solver has no name here, and makes its own requests.
    while name and getattr(solver, "inner_tol", None):
        # SciPy's methods have one fixed tolerance, which is then both ends of the range.
        loosest, tightest = float(np.max(solver.inner_tol)), float(np.min(solver.inner_tol))
        solver.requests.hold(name, "tol", loosest)
        if loosest == tightest:
            break
        with suppress(OutsideDomain):
            return oracle.start_at(x0)
        solver.inner_tol = [max(TIGHTENING * loosest, tightest), tightest]
    return oracle.start_at(x0)


def solve(
    name: str, solver: Any, oracle: UserOracle, start: Vector, run: RunOptions, callback: Any
) -> "OptimizeResult":
    disp, box = run.disp or run.iprint >= 0, oracle.box
    observer = CallbackObserver(oracle, callback, run.history, disp)
    is_observed = callback is not None or run.history or disp
    monitor = monitor_at(
        start, oracle.budget, observer if is_observed else None, run.gtol, run.rtol, box
    )

    def completed(result: "OptimizeResult") -> "OptimizeResult":
        result.x, result.jac = oracle.shaped(result.x), oracle.shaped(result.jac)
        if isinstance(solver, AdaptiveLbfgs):
            with np.errstate(all="ignore"):
                result.hess_inv = solver.inverse_hessian(start.size)
        if run.history:
            result.history = observer.history()
        return result

    # Trial points may overflow or leave fun's domain. That only shortens the step, so do not warn.
    with np.errstate(all="ignore"):
        try:
            f0, g0 = _first_answers(name, solver, oracle, start)
            monitor.f, monitor.g[:] = f0, g0
            with suppress(BudgetSpent):
                monitor.run(solver, oracle, start)
            monitor.f = observer.value_at(monitor.x, monitor.f)
            costs, first = getattr(oracle.budget, "costs", None), (start, f0, g0)
            result = result_of(name, solver, monitor, first, oracle.evaluate, oracle.gradient, box)
        except BaseException as error:
            partial_result = completed(interrupted(solver, monitor, error))
            with suppress(AttributeError):  # A few kinds of exception take no new attributes.
                error.partial_result = partial_result  # type: ignore[attr-defined]
            raise
    completed(result)
    if costs:  # The calls that completed the result are no part of the run's cost.
        result.costs = costs
    if oracle.differences and result.status in (0, 2) and not isinstance(solver, AdaptiveLbfgs):
        result.message += (
            " The gradient came from finite differences: pass jac, or try another "
            "finite_diff_rel_step."
        )
    if disp:
        print(f"{result.message}\nf = {result.fun:.6g} after {result.nit} steps")
    return result
