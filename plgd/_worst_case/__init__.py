"""A solver's worst case by performance estimation (Drori and Teboulle, 2014; Taylor, Hendrickx and
Glineur, 2017)."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from plgd._core.errors import InputError, require_extra, unknown
from plgd._core.parameters import Parameter, checked_values
from plgd._core.penalty import PROX, identity
from plgd._core.requests import Receiver, Requests
from plgd._core.signatures import signature_of
from plgd._spec.part import Part
from plgd._usercode.solver import UserSolver, is_solver
from plgd._worst_case.program import CONVEX, PL, Assumptions, worst_gap
from plgd._worst_case.steps import MOST_GRADIENTS, Steps, steps_of_solver

_ARGUMENTS = {
    "steps": Parameter(None, "", int, at_least=0, at_most=MOST_GRADIENTS),
    "functions": Parameter(None, "", str, one_of=(CONVEX, PL)),
    "L": Parameter(None, "", float, at_least=1e-100, at_most=1e100),
    **dict.fromkeys(
        ("mu", "delta", "ratio", "first_gap", "radius"),
        Parameter(None, "", float, at_least=0, at_most=1e100),
    ),
}


def worst_case(
    solver: str | Callable[..., Any],
    steps: int,
    *,
    functions: str = PL,
    L: float,
    mu: float = 0.0,
    delta: float = 0.0,
    ratio: float = 0.0,
    first_gap: float | None = None,
    radius: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> float:
    """Return the largest f − f* that a fixed-step solver can have after some steps.

    The largest is taken over all L-smooth functions of a class, in any dimension, and over all
    errors with ‖g − ∇f‖ ≤ delta + ratio·‖∇f‖. It is exact for convex functions. For the PL class it
    is an upper bound, since the known conditions are only necessary. It needs the extra
    ``worst-case``.

    Parameters
    ----------
    solver : str or generator function
        A built-in solver's name, or your own solver. Its stop rule is left out. Its parameters
        that are named as the arguments below are filled from them, as in a study.
    steps : int
        At most 30, with at most 30 gradients in all.
    functions : str, optional
        ``"pl"``, or ``"convex"``, which is strongly so if `mu` is given.
    L, mu : float
        The constants of the class.
    delta, ratio : float, optional
        The bounds on the gradient's error.
    first_gap, radius : float, optional
        The bounds on f(x₀) − f* and on ‖x₀ − x*‖. At least one is needed.
    options : dict, optional
        The solver's options.

    Returns
    -------
    float

    Raises
    ------
    InputError
        If the steps are not fixed linear combinations of x₀ and the gradients, or if the value
        cannot be computed to three digits.

    Examples
    --------
    >>> import plgd
    >>> round(plgd.worst_case("constant", 7, functions="convex", L=3, radius=2), 4)
    0.4
    """
    given = {k: v for k, v in locals().items() if k in _ARGUMENTS and v is not None}
    known = checked_values(_ARGUMENTS, given)
    steps = known.pop("steps")
    if first_gap is None and radius is None:
        raise InputError("give first_gap or radius, to bound the start")
    if known["functions"] == PL and not known["mu"]:
        raise InputError('the PL class needs mu; without it, pass functions="convex"')
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dict, not {options!r:.80}")
    require_pepit()
    assumed = Assumptions(**known)
    known |= {"max_steps": steps, "f_star": 0.0, "value_delta": 0.0}
    create = _factory(solver, dict(options or {}), known)
    try:
        found = steps_of_solver(create, steps)
        if (taken := len(found.reported) - 1) < steps:
            why = (
                f"needs over {MOST_GRADIENTS} gradients" if len(found.asked) > taken + 1 else "ends"
            )
            raise InputError(f"it {why} after {taken} steps")
        return worst_gap(found, steps, assumed)
    except InputError as error:
        name = getattr(solver, "__name__", solver)
        raise InputError(f"no worst case for {name}: {error}") from None


def require_pepit() -> None:
    require_extra("worst-case", "PEPit", "the worst case")


def steps_as_it_ran(solver: Any, options: dict[str, Any]) -> Steps:
    """`options` are all that a study gave it."""
    return steps_of_solver(_factory(solver, options, {}), MOST_GRADIENTS)


def _factory(solver: Any, options: dict[str, Any], known: dict[str, Any]) -> Callable[[], Any]:
    """Return a function that makes the solver anew, with the constants that it requires."""
    if isinstance(solver, str):
        part = Part("solver", solver).with_parameters(options)
        declared, options = part.definition.parameters, dict(part.parameters)
        supplied = {n: known[p.supplied] for n, p in declared.items() if p.supplied in known}
        no_stops = {name: 0.0 for name in ("stop_factor", "gtol", "rtol") if name in declared}
        if part.runs_in_batches:
            raise InputError("it draws random batches")
        return lambda: _without_requests(part.definition.create(supplied | options | no_stops))
    if not (callable(solver) and is_solver(solver)):
        raise InputError("solver must be a name, or a function (oracle, x, ...) that yields points")
    parameters = list(signature_of(solver).parameters.values())[2:]
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    for name in options.keys() - named.keys():
        raise unknown("option", name, named)
    # All runs share the generator, so that they differ if the solver draws from it.
    known = known | {PROX: identity, "rng": np.random.default_rng(0)}
    for name in (n for n, p in named.items() if p.default is p.empty and n not in options):
        if name not in known:
            raise InputError(f"{solver.__name__} must be given {name}")
        options[name] = known[name]
    return lambda: _without_requests(UserSolver(solver.__name__, solver, options))


def _without_requests(solver: Any) -> Any:
    nobody = [(Receiver("the worst case's oracle"), ())]
    solver.requests = Requests({"value": nobody, "gradient": nobody})
    return solver
