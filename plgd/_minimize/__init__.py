"""`minimize`: the solvers on a user's functions, by SciPy's conventions."""

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from plgd._core.answers import as_shaped_start
from plgd._core.box import as_box, flat_bounds
from plgd._core.budget import Budget
from plgd._core.costs import CostBudget
from plgd._core.errors import InputError
from plgd._minimize.generator import configure_generator
from plgd._minimize.options import (
    check_takes_bounds,
    configure,
    known_options,
    set_differences,
    set_first_metric,
    solver_name,
    take_scipys_options,
)
from plgd._minimize.requests import RequestsToFunctions
from plgd._minimize.result import not_started
from plgd._minimize.solving import solve
from plgd._minimize.user_functions import OutsideDomain, UserOracle
from plgd._minimize.workers import map_of
from plgd._solvers import DEFAULT_SOLVER
from plgd._solvers.default import AdaptiveLbfgs
from plgd._solvers.scipy_methods import ScipyMethod

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | Callable[..., Any] | None = None,
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    hessp: Any = None,
    *,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    inner_tol: tuple[float, float] | None = None,
) -> "OptimizeResult":
    """Minimise a smooth function whose values or gradient may be inexact.

    The default method measures the errors itself, and stops when f is as low as they allow. The
    arguments follow `scipy.optimize.minimize`.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns a number. x is a float64 array in the shape of `x0`.
    x0 : array_like
        The start, of any shape. It is never modified.
    args : tuple, optional
        Further arguments of `fun` and `jac`.
    method : str or generator function, optional
        A solver that ``plgd list solvers`` names, or a solver of your own. The default is
        ``"adaptive-lbfgs"``.
    jac : callable, bool or str, optional
        ``jac(x, *args)`` returns the gradient. True says that `fun` returns the pair (value,
        gradient). None, ``"2-point"`` and ``"3-point"`` ask for finite differences. SciPy's
        methods also take ``"cs"``, for complex steps.
    hess, hessp : optional
        No method uses these. Anything but None gives a warning.
    bounds : scipy.optimize.Bounds or sequence, optional
        A (low, high) for each variable, with None for no bound. No call leaves them.
    constraints : optional
        Not supported. Giving any is an error.
    tol : float, optional
        Also stop as soon as the gradient's Euclidean norm is at most this.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)`` is called after each step. Raising
        `StopIteration` in it ends the run.
    options : dict, optional
        The usual ones are these:

        - ``maxiter`` (20,000), ``maxcalls``, ``maxfun`` and ``maxtime`` limit the steps, the
          values plus gradients, the values, and the seconds.
        - ``gtol``, ``rtol`` and ``ftol`` also stop the run: at ‖g‖ ≤ gtol, at ‖g‖ ≤ rtol·‖g(x₀)‖,
          or at an estimated gap of ftol·max(abs(f), 1).
        - ``use_budget=True`` spends the whole budget on averaging, if the noise is fresh.
        - ``hess_inv0`` resumes from the ``hess_inv`` of an earlier result.
        - ``workers``, a number of processes or a function like `map`, takes finite differences
          in parallel.
        - ``disp=True`` prints progress, and ``history=True`` keeps a row for each step.

        The methods ``"BFGS"``, ``"L-BFGS-B"`` and ``"CG"`` also take all of SciPy's options.
    inner_tol : (float, float), optional
        The loosest and the tightest tolerance of an inner solve. `fun` and `jac` are then called
        with the keyword ``tol``, which starts loose and is tightened as needed.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``x`` is the last accepted point, and ``fun`` and ``jac`` belong to it. ``success``,
        ``status`` and ``message`` say why the run ended and what to do next. ``nit``, ``nfev``
        and ``njev`` count steps, values and gradients. The default method also estimates f − f*
        in ``gap_estimate``, the size of the gradient's error in ``noise_level``, and the inverse
        Hessian in ``hess_inv``. That is measured afresh at a success, unless a tolerance of yours
        ended the run; then it is only the running estimate of BFGS. ``gap_is_lower_bound`` says
        that only a few directions were measured.

    Raises
    ------
    InputError
        For an argument that cannot be used. It is a `ValueError`.

    Notes
    -----
    An exception from your functions, or Ctrl-C, passes through with the last accepted point in
    its attribute ``partial_result``. With the default method, a `LinAlgError` or an
    `ArithmeticError` at a trial point only shortens the step.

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
    if hess is not None or hessp is not None:
        warnings.warn("plgd's methods do not use hess or hessp", RuntimeWarning, stacklevel=2)
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dict, not {options!r}")
    options = dict(options or {}) | ({} if inner_tol is None else {"inner_tol": inner_tol})
    shaped_start = as_shaped_start(x0)
    start = shaped_start.ravel()
    box = as_box(flat_bounds(bounds, shaped_start.shape), start.size)
    start = box.clip(start) if box else start

    solver: Any
    name, workers = "", None
    if callable(method):
        solver, run = configure_generator(method, options, tol, box, start.size)
    else:
        name, workers = solver_name(method), options.pop("workers", None)
        scipy_options = take_scipys_options(name, options, start.size)
        hess_inv0 = options.pop("hess_inv0", None)
        solver, run = configure(name, options, tol)
        if scipy_options:
            solver.scipy_options = scipy_options
        if hess_inv0 is not None:
            set_first_metric(name, solver, hess_inv0, start.size)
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
    oracle = UserOracle(fun, jac, args, budget, run.finite_diff_rel_step, box, shaped_start.shape)
    oracle.values_only = bool(oracle.differences) and set_differences(
        solver, run, jac if isinstance(jac, str) else None
    )
    if callable(method) or getattr(solver, "inner_tol", None):
        solver.requests = RequestsToFunctions.of(oracle)

    uses_workers = isinstance(solver, AdaptiveLbfgs | ScipyMethod) and oracle.values_only
    with map_of(workers, (fun, args) if uses_workers else None) as parallel_map:
        # The default method looks for fresh noise itself.
        if parallel_map and not (
            isinstance(solver, ScipyMethod) and oracle.is_noisy_in(parallel_map, start)
        ):
            oracle.use_workers(parallel_map)
        return solve(name, solver, oracle, start, run, callback)


def scipy_method(name: str = DEFAULT_SOLVER) -> Callable[..., "OptimizeResult"]:
    """Return a solver in the form that `scipy.optimize.minimize` takes as `method`.

    Parameters
    ----------
    name : str, optional
        A solver that ``plgd list solvers`` names. The default is ``"adaptive-lbfgs"``.

    Returns
    -------
    callable
        It also serves `scipy.optimize.basinhopping` and lmfit's ``scalar_minimize``. A start
        outside the function's domain gives a failed result, and an unknown option a warning.

    Examples
    --------
    >>> from scipy.optimize import minimize, rosen, rosen_der
    >>> minimize(rosen, [-1.2, 1], jac=rosen_der, method=scipy_method()).x.round(5)
    array([1., 1.])
    """
    return _SolverAsScipyMethod(solver_name(name))


class _SolverAsScipyMethod:
    """Unlike a closure, this can be pickled with the results that lmfit or statsmodels keep."""

    def __init__(self, name: str) -> None:
        self.name, self.__name__ = name, f"plgd {name}"

    def __repr__(self) -> str:
        return self.__name__  # lmfit's report prints it.

    def __call__(
        self, fun: Any, x0: ArrayLike, args: Any = (), jac: Any = None, **options: Any
    ) -> "OptimizeResult":
        from scipy.optimize import OptimizeWarning

        if type(fun).__name__ == "MemoizeJac":
            # SciPy's cache for jac=True would answer a repeated call, and so hide fresh noise.
            fun, jac = fun.fun, True
        keywords = ("bounds", "constraints", "tol", "callback")
        passed = {key: options.pop(key, None) for key in keywords}
        # SciPy may add keywords, and its own methods only warn of options that they do not know.
        for key in options.keys() - known_options(self.name):
            if options.pop(key) is not None and key not in ("hess", "hessp"):
                warnings.warn(f"Unknown solver options: {key}", OptimizeWarning, stacklevel=3)
        try:
            return minimize(fun, x0, args, self.name, jac, options=options, **passed)
        except OutsideDomain as error:  # return a failed result, so that `basinhopping` goes on
            return not_started(as_shaped_start(x0), str(error))
