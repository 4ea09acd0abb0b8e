"""The method and options that a call to `minimize` names."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core.answers import real_copy
from plgd._core.budget import UNLIMITED, USUAL_STEPS
from plgd._core.capabilities import capabilities_of
from plgd._core.errors import InputError, unknown
from plgd._core.parameters import checked_values, missing, parameter, parameters_of
from plgd._solvers import DEFAULT_SOLVER, SOLVERS
from plgd._solvers.default import AdaptiveLbfgs
from plgd._solvers.scipy_methods import ScipyMethod
from plgd._solvers.shared import default_rtol

_BUDGETS = ("maxiter", "maxcalls", "maxfun", "maxtime")
# These hold arrays or functions, so `minimize` takes them out before the others are checked.
OBJECT_OPTIONS = ("workers", "hess_inv0")
# SciPy's option names, mapped to ours. A method that has no such option ignores it.
_SCIPYS_NAMES = {"maxcor": "memory", "ftol": "ftol", "maxls": "maxls"}


@dataclass(kw_only=True)
class RunOptions:
    maxiter: int = parameter(
        USUAL_STEPS, "limit on steps; the default holds only if no limit is set", at_least=0
    )
    maxcalls: int = parameter(UNLIMITED, "limit on values plus gradients", at_least=2)
    maxfun: int = parameter(UNLIMITED, "limit on values", at_least=1)
    maxtime: float = parameter(math.inf, "limit on seconds", above=0)
    gtol: float = parameter(0.0, "stop at ‖g‖ ≤ gtol", at_least=0)
    rtol: float = parameter(0.0, "stop at ‖g‖ ≤ rtol·‖g(x₀)‖", at_least=0)
    history: bool = parameter(False, "keep a row per step")
    disp: bool = parameter(False, "print progress, and the message at the end")
    iprint: int = parameter(-1, "the same as disp, if 0 or more")
    eps: float = parameter(0.0, "the step of SciPy's own differences", above=0)
    finite_diff_rel_step: float = parameter(0.0, "the step of finite differences", at_least=1e-15)


def solver_name(method: object) -> str:
    name = DEFAULT_SOLVER if method is None else str(method).lower()
    if name not in SOLVERS:
        raise unknown("method", method, SOLVERS)
    return name


def passed_on(name: str) -> tuple[str, ...]:
    """Return the options that go to SciPy as they are."""
    return getattr(SOLVERS[name], "passed_on", ())


def take_scipys_options(name: str, options: dict[str, Any], n: int) -> dict[str, Any]:
    """Remove and return those, and the steps of differences that are given for each variable."""
    taken = {key: options.pop(key) for key in passed_on(name) if key in options}
    is_scipys = issubclass(SOLVERS[name], ScipyMethod)
    for key in ("eps", "finite_diff_rel_step") if is_scipys else ("eps",):
        if isinstance(options.get(key), list | tuple | np.ndarray):
            steps = real_copy(options.pop(key), key)
            if steps.size not in (1, n) or not (np.isfinite(steps) & (steps != 0)).all():
                raise InputError(f"{key} must be one step, or one for each of the {n:,} variables")
            taken[key] = steps.ravel()
    return taken if is_scipys else {}


def known_options(name: str) -> set[str]:
    return {
        *parameters_of(RunOptions),
        *parameters_of(SOLVERS[name]),
        *_SCIPYS_NAMES,
        *OBJECT_OPTIONS,
        *passed_on(name),
    }


def _in_our_terms(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """As in SciPy, None asks for the default, and an infinite budget is no budget."""
    given = {k: v for k, v in given.items() if v is not None or k not in known}
    for budget in _BUDGETS:
        if isinstance(given.get(budget), float) and given[budget] == math.inf:
            given[budget] = UNLIMITED
    if any(given.get(budget) is not None for budget in _BUDGETS):
        given.setdefault("maxiter", UNLIMITED)  # No default cuts a limit that the user has set.
    if "maxfev" in given:
        raise InputError("unknown option 'maxfev'; the nearest is 'maxfun'")
    if isinstance(given.get("disp"), int):
        given["disp"] = given["disp"] > 0
    return given


def run_options(given: Mapping[str, Any], also_known: Collection[str]) -> RunOptions:
    declared = parameters_of(RunOptions)
    given = _in_our_terms(given, declared)
    if strange := [key for key in given if key not in declared]:
        raise unknown("option", strange[0], [*declared, *also_known])
    return RunOptions(**checked_values(declared, given, "option"))


def configure(name: str, options: Mapping[str, Any], tol: float | None) -> tuple[Any, RunOptions]:
    own, can = parameters_of(SOLVERS[name]), capabilities_of(SOLVERS[name])
    declared = parameters_of(RunOptions) | own
    given = dict.fromkeys(can.set_by_tol, tol) | dict(options)
    given = _in_our_terms(given, known_options(name))
    for scipys, ours in _SCIPYS_NAMES.items():
        if scipys not in own and (value := given.pop(scipys, None)) is not None and ours in own:
            given[ours] = value
    values = checked_values(declared, given, "option")
    if can.takes_batches and can.requests_option in values:
        raise InputError("batch needs a study. Here, let jac draw a fresh batch at each call")
    if absent := missing(own, values):
        raise InputError(
            f"method {name!r} requires {absent[0]}, {own[absent[0]].meaning}: pass "
            f"options={{{absent[0]!r}: ...}}, or use the default method, which needs none"
        )
    if "maxcalls" in own and "maxiter" in values:  # MINUIT's own limit is a default too.
        values.setdefault("maxcalls", UNLIMITED)
    solver = SOLVERS[name](**{k: v for k, v in values.items() if k in own})
    if "gtol" not in values:
        values.setdefault("rtol", default_rtol(solver, values))
    # An option such as `maxiter` may be a wrapped library's own, and applies to the run too.
    shared = (*_BUDGETS, "finite_diff_rel_step")
    return solver, RunOptions(**{k: v for k, v in values.items() if k not in own or k in shared})


def check_takes_bounds(name: str) -> None:
    if not capabilities_of(SOLVERS[name]).takes_bounds:
        others = ", ".join(
            other for other, solver in SOLVERS.items() if capabilities_of(solver).takes_bounds
        )
        raise InputError(
            f"method {name!r} is unconstrained and takes no bounds; these do: {others}"
        )


def set_differences(solver: Any, run: RunOptions, scheme: str | None) -> bool:
    """Pass on the options for finite differences, and return whether the solver takes its own.

    MINUIT does so only if no central differences or relative step were asked for.
    """
    if isinstance(solver, ScipyMethod):
        solver.scheme = scheme
        return True
    if scheme == "cs":
        raise InputError('jac="cs" works only with the methods "l-bfgs-b", "bfgs" and "cg"')
    if isinstance(solver, AdaptiveLbfgs):
        solver.relative_step = run.finite_diff_rel_step
        return True
    is_fixed = scheme == "3-point" or run.finite_diff_rel_step
    return capabilities_of(solver).takes_differences and not is_fixed


def set_first_metric(name: str, solver: Any, hess_inv0: Any, n: int) -> None:
    if not isinstance(solver, AdaptiveLbfgs):
        raise InputError(f"only the default method and bfgs take hess_inv0, and {name!r} does not")
    from plgd._solvers.default.inverse_hessian import checked_inverse_hessian

    solver.hess_inv0 = checked_inverse_hessian(hess_inv0, n)
