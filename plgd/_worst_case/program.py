"""The semidefinite program whose value is the worst case. PEPit builds it, Clarabel solves it."""

import math
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from plgd._core.errors import InputError
from plgd._worst_case.steps import Steps

CONVEX, PL = "convex", "pl"
# The first usually suffices. A small value needs the next, and a degenerate program the last.
_TOLERANCES = (1e-7, 1e-9, 1e-8, 1e-6)
_RELATIVE_ERROR = 1e-4  # The true error can be several times the solver's own estimate.


class Assumptions(NamedTuple):
    functions: str
    L: float
    mu: float
    delta: float
    ratio: float
    first_gap: float = math.inf
    radius: float = math.inf


def worst_gap(steps: Steps, count: int, given: Assumptions) -> float:
    """Return the largest f − f* after that many steps."""
    L, mu = given.L, given.mu
    if mu > L or (mu == L and given.functions == CONVEX):
        raise InputError(f"mu must be below L = {L:g}, and is {mu:g}")
    # In the program L is 1, and so is the larger of the start's gap and of what one error adds.
    first_gap = min(given.first_gap, L * given.radius**2 / 2)
    unit = max(first_gap, given.delta**2 / L)
    if not unit:
        return 0.0
    scaled = Assumptions(
        *(given.functions, 1.0, mu / L, given.delta / math.sqrt(L * unit), given.ratio),
        *(given.first_gap / unit, given.radius * math.sqrt(L / unit)),
    )
    last = L * steps.reported[count, 1:]
    asked = L * steps.asked[: max(np.flatnonzero(last), default=-1) + 1, 1:]
    return unit * _value(_program(asked, last, scaled))


def _value(program: Any) -> float:
    from cvxpy import SolverError

    fault = "its semidefinite program could not be solved accurately"
    for tolerance in _TOLERANCES:
        tolerances = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), tolerance)
        with warnings.catch_warnings(), suppress(SolverError):
            warnings.simplefilter("ignore")  # The status says what CVXPY warns of.
            dual = program.solve(verbose=0, solver="CLARABEL", max_threads=1, **tolerances)
            if (solved := program.wrapper.prob).status == "optimal":
                if max(tolerance, abs(dual - solved.value)) <= _RELATIVE_ERROR * dual:
                    return float(dual)
                fault = "it is too small beside the first gap to be computed accurately"
                if dual < min(_TOLERANCES) / _RELATIVE_ERROR:
                    break
    raise InputError(fault)


def _program(asked: Any, last: Any, given: Assumptions) -> Any:
    from PEPit import PEP, Point, functions, null_expression, null_point

    classes = {
        CONVEX: functions.SmoothStronglyConvexFunction,
        PL: functions.SmoothQuadraticLojasiewiczFunctionCheap,
    }
    program = PEP()
    f = program.declare_function(classes[given.functions], L=given.L, mu=given.mu)
    # Putting x* at the origin, and f* at 0, removes freedoms that would cost the solver accuracy.
    f.add_point((null_point, null_point, null_expression))
    x0, served = program.set_initial_point(), list[Any]()
    if given.first_gap < math.inf:
        program.set_initial_condition(f(x0) <= given.first_gap)
    if given.radius < math.inf:
        program.set_initial_condition(x0**2 <= given.radius**2)

    def point(row: Any) -> Any:
        return sum((float(weight) * g for weight, g in zip(row, served, strict=False)), x0)

    for row in asked:
        g = exact = f.gradient(point(row))
        # An error is its size times a vector of length 1 at most, which keeps tiny ones accurate.
        for size, squared_length in ((given.delta, 1.0), (given.ratio, exact**2)):
            if size:
                program.add_constraint((direction := Point()) ** 2 <= squared_length)
                g = g + size * direction
        served.append(g)
    program.set_performance_metric(f(point(last)))
    return program
