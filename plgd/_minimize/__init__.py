"""`minimize`: the solvers on a user's functions, by SciPy's conventions."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from plgd._core.answers import as_start
from plgd._core.errors import InputError
from plgd._core.ledger import Ledger
from plgd._core.referee import referee_at
from plgd._core.status import Status
from plgd._minimize.diagnosis import diagnose
from plgd._minimize.messages import explain
from plgd._minimize.options import configure, solver_name
from plgd._minimize.user_oracle import UserOracle
from plgd._minimize.watcher import Watcher
from plgd._solvers import DEFAULT_SOLVER

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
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
    method : a solver's name; ``"adaptive-lbfgs"`` by default. See docs/methods.md.
    jac : ``jac(x, *args) -> array``; or True if `fun` returns (value, gradient); or None,
        ``"2-point"`` or ``"3-point"`` for finite differences.
    bounds, constraints : not supported; giving any is an error.
    tol : sets the option `gtol`.
    callback : ``callback(x)`` or ``callback(intermediate_result)``, called after each step.
        Raising `StopIteration` in it ends the run.
    options : `maxiter`, `maxcalls`, `maxtime`, `gtol`, `rtol`, `history`, `disp`,
        `finite_diff_rel_step`, and the method's own. See docs/minimize.md.

    Returns
    -------
    A `scipy.optimize.OptimizeResult`. `x` is the last accepted point, and `fun` and `jac` belong
    to it. `message` says why the run ended, and `noise_level` is the method's estimate of Δ.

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
    from scipy.optimize import OptimizeResult

    no_constraints = constraints is None or (
        isinstance(constraints, tuple | list) and not constraints
    )
    if bounds is not None or not no_constraints:
        raise InputError(
            "plgd's methods are unconstrained and take no bounds or constraints; "
            "change variables to remove them, or use SciPy's L-BFGS-B or SLSQP"
        )
    name = solver_name(method)
    solver, run = configure(name, options, tol)
    start = as_start(x0)
    ledger = Ledger(max_steps=run.maxiter, max_calls=run.maxcalls, max_seconds=run.maxtime)
    args = args if isinstance(args, tuple) else (args,)
    oracle = UserOracle(fun, jac, args, ledger, run.finite_diff_rel_step)
    watcher = Watcher(oracle, ledger, callback, run.history)
    observer = watcher if callback is not None or run.history else None
    referee = referee_at(start, ledger, observer, run.gtol, run.rtol)

    # Trial points may overflow or leave fun's domain. That shortens the step, and is no news.
    with np.errstate(all="ignore"):
        f0, g0 = oracle.start_at(start)
        referee.f, referee.g[:] = f0, g0
        referee.run(solver, oracle, start)
        ended = Status(ledger.status)
        f = watcher.value_at(referee.x, referee.f)
        if ledger.steps > 0 and math.isnan(referee.g_norm):  # the method took its last elsewhere
            ledger.lift_budgets()
            referee.g = oracle.gradient(referee.x)
        status = diagnose(ended, oracle, (start, f0, g0), (referee.x, f, referee.g))
        code, message = explain(status, name, referee.g, referee.delta)
    if oracle.differences and status in (Status.NOISE_FLOOR, Status.LINE_SEARCH_FAILED):
        message += (
            f" The gradient came from finite differences of step {oracle.differences.step:.1g}: "
            "pass jac, or try another finite_diff_rel_step."
        )
    result = OptimizeResult(
        x=referee.x,
        fun=f,
        jac=referee.g,
        success=status.success,
        status=code,
        message=message,
        nit=max(ledger.steps, 0),
        nfev=ledger.f_evals,
        njev=ledger.grad_evals,
        noise_level=referee.delta if math.isfinite(referee.delta) else math.nan,
    )
    if run.history:
        result.history = watcher.history()
    if run.disp:
        print(f"{message}\nf = {f:.6g} after {result.nit} steps")
    return result


def scipy_method(name: str = DEFAULT_SOLVER) -> Callable[..., "OptimizeResult"]:
    """A solver in the form that `scipy.optimize.minimize` takes as `method`.

    >>> from scipy.optimize import minimize, rosen, rosen_der
    >>> minimize(rosen, [-1.2, 1], jac=rosen_der, method=scipy_method()).x.round(5)
    array([1., 1.])
    """
    name = solver_name(name)

    def method(
        fun: Any, x0: ArrayLike, args: Any = (), jac: Any = None, **options: Any
    ) -> "OptimizeResult":
        if type(fun).__name__ == "MemoizeJac":
            # SciPy's cache for jac=True would answer a repeated call, and so hide fresh noise.
            fun, jac = fun.fun, True
        for unused in ("hess", "hessp"):
            options.pop(unused, None)
        keywords = ("bounds", "constraints", "tol", "callback")
        passed = {key: options.pop(key, None) for key in keywords}
        return minimize(fun, x0, args, name, jac, options=options, **passed)

    return method
