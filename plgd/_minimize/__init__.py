"""`minimize`: the solvers on a user's functions, by SciPy's conventions."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from plgd._core.answers import as_start
from plgd._core.box import as_box
from plgd._core.budget import Budget
from plgd._core.costs import CostBudget
from plgd._core.errors import InputError
from plgd._core.monitor import monitor_at
from plgd._minimize.generator import RequestsToFunctions, configure_generator
from plgd._minimize.options import (
    check_takes_bounds,
    configure,
    known_options,
    set_differences,
    solver_name,
)
from plgd._minimize.result import not_started, result_of
from plgd._minimize.user_functions import CallbackObserver, OutsideDomain, UserOracle
from plgd._solvers import DEFAULT_SOLVER
from plgd._solvers.default import AdaptiveLbfgs
from plgd._usercode.solver import BudgetSpent

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | Callable[..., Any] | None = None,
    jac: Callable[..., Any] | bool | str | None = None,
    *,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> "OptimizeResult":
    """Minimise `fun` from `x0`, with a gradient g = ∇f + v whose error ‖v‖ ≤ Δ may be unknown.

    Parameters
    ----------
    fun : ``fun(x, *args) -> float``
    x0 : a list or flat array of real numbers. It is never modified.
    args : further arguments of `fun` and `jac`.
    method : a solver's name; ``"adaptive-lbfgs"`` by default. See docs/methods.md. It may also be
        a generator function of your own, as in docs/your-own.md.
    jac : ``jac(x, *args) -> array``; or True if `fun` returns (value, gradient); or None,
        ``"2-point"`` or ``"3-point"`` for finite differences.
    bounds : a `scipy.optimize.Bounds`, or a (low, high) for each variable. No call leaves them.
    constraints : not supported; giving any is an error.
    tol : sets the option `gtol`.
    callback : ``callback(x)`` or ``callback(intermediate_result)``, called after each step.
        Raising `StopIteration` in it ends the run.
    options : `maxiter`, `maxcalls`, `maxtime`, `gtol`, `rtol`, `history`, `disp`,
        `finite_diff_rel_step`, those of SciPy's L-BFGS-B, and the method's own.
        See docs/minimize.md.

    Returns
    -------
    A `scipy.optimize.OptimizeResult`. `x` is the last accepted point, and `fun` and `jac` belong
    to it. `message` says why the run ended, `gap_estimate` is the method's estimate of
    f − f*, and `noise_level` that of Δ.

    Raises
    ------
    InputError : a `ValueError`, for an argument that cannot be used.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> noisy = lambda x: 2 * x + 1e-4 * rng.standard_normal(3)
    >>> result = minimize(lambda x: x @ x, [1, 2, 3], jac=noisy)
    >>> result.success, bool(np.linalg.norm(result.x) < 1e-3)
    (True, True)
    """
    if constraints is not None and not (isinstance(constraints, tuple | list) and not constraints):
        raise InputError(
            "plgd's methods are unconstrained, apart from bounds; "
            "change variables to remove them, or use SciPy's SLSQP"
        )
    options = {} if options is None else options
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, not {options!r}")
    start = as_start(x0)
    box = as_box(bounds, start.size)
    start = box.clip(start) if box else start
    solver: Any
    if callable(method):
        solver, run = configure_generator(method, options, tol, box, start.size)
        name = ""
    else:
        name = solver_name(method)
        solver, run = configure(name, options, tol)
        if box:
            check_takes_bounds(name)
            solver.box = box
    budget = (CostBudget if callable(method) else Budget)(
        max_steps=run.maxiter,
        max_calls=run.maxcalls,
        max_values=run.maxfun,
        max_seconds=run.maxtime,
    )
    args = args if isinstance(args, tuple) else (args,)
    oracle = UserOracle(fun, jac, args, budget, run.finite_diff_rel_step, box)
    oracle.values_only = bool(oracle.differences) and set_differences(
        solver, run, isinstance(jac, str) and jac == "3-point"
    )
    if callable(method):
        solver.requests = RequestsToFunctions.of(oracle)
    callbacks = CallbackObserver(oracle, callback, run.history)
    observer = callbacks if callback is not None or run.history else None
    monitor = monitor_at(start, budget, observer, run.gtol, run.rtol, box)

    # Trial points may overflow or leave fun's domain. That only shortens the step, so do not warn.
    with np.errstate(all="ignore"):
        f0, g0 = oracle.start_at(start)
        monitor.f, monitor.g[:] = f0, g0
        with suppress(BudgetSpent):
            monitor.run(solver, oracle, start)
        costs = getattr(budget, "costs", None)
        monitor.f = callbacks.value_at(monitor.x, monitor.f)
        first = start, f0, g0
        result = result_of(name, solver, monitor, first, oracle.evaluate, oracle.gradient, box)
    if oracle.differences and result.status in (0, 2) and not isinstance(solver, AdaptiveLbfgs):
        result.message += (
            " The gradient came from finite differences: pass jac, or try another "
            "finite_diff_rel_step."
        )
    if costs:
        result.costs = costs
    if run.history:
        result.history = callbacks.history()
    if run.disp or run.iprint >= 0:
        print(f"{result.message}\nf = {result.fun:.6g} after {result.nit} steps")
    return result


def scipy_method(name: str = DEFAULT_SOLVER) -> Callable[..., "OptimizeResult"]:
    """Return a solver in the form that `scipy.optimize.minimize` takes as `method`.

    >>> from scipy.optimize import minimize, rosen, rosen_der
    >>> minimize(rosen, [-1.2, 1], jac=rosen_der, method=scipy_method()).x.round(5)
    array([1., 1.])
    """
    from scipy.optimize import OptimizeWarning

    name = solver_name(name)

    def method(
        fun: Any, x0: ArrayLike, args: Any = (), jac: Any = None, **options: Any
    ) -> "OptimizeResult":
        if type(fun).__name__ == "MemoizeJac":
            # SciPy's cache for jac=True would answer a repeated call, and so hide fresh noise.
            fun, jac = fun.fun, True
        keywords = ("bounds", "constraints", "tol", "callback")
        passed = {key: options.pop(key, None) for key in keywords}
        # SciPy may add keywords, and its own methods only warn of options that they do not know.
        for key in options.keys() - known_options(name):
            if options.pop(key) is not None and key not in ("hess", "hessp"):
                warnings.warn(f"Unknown solver options: {key}", OptimizeWarning, stacklevel=3)
        try:
            return minimize(fun, x0, args, name, jac, options=options, **passed)
        except OutsideDomain as error:  # return a failed result, so that `basinhopping` goes on
            return not_started(as_start(x0), str(error))

    return method
