"""What the first-order methods have in common: options, the trial step, and reporting a step."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from plgd._core.contracts import Monitor, Oracle, Vector, jitable
from plgd._core.parameters import REQUIRED, parameter, parameters_of
from plgd._core.vectors import equal, moved, norm

# This many doublings lead from the smallest float to the largest, so no search is cut short.
MAX_TRIALS = 2100
RTOL_WITHOUT_FLOOR = 1e-8


def stop_factor_option(default: float = math.sqrt(6.0)) -> Any:
    meaning = "stop at ‖g‖ ≤ stop_factor·Δ; set to 0, it turns off every stop rule"
    return parameter(default, meaning, at_least=0, counts_if_given=True)


def lipschitz_option() -> Any:
    return parameter(REQUIRED, "the gradient's Lipschitz constant", above=0, supplied="L")


def delta_option() -> Any:
    return parameter(0.0, "Δ, the bound on the gradient's error", at_least=0, supplied="delta")


def value_delta_option(supplied: str | None) -> Any:
    return parameter(0.0, "δ, the bound on the value's error", at_least=0, supplied=supplied)


def first_L_option() -> Any:
    return parameter(1.0, "L₀, the first guess at L", above=0)


def least_L_option() -> Any:
    return parameter(1e-12, "the least L tried; μ/4 in a study", above=0, supplied="mu/4")


def default_rtol(solver: Any, given: Mapping[str, Any]) -> float:
    """Return a tolerance for a solver that is given Δ = 0, and so has no noise floor to stop at."""
    cls: Any = type(solver)
    requires_delta = hasattr(solver, "delta") and "delta" in parameters_of(cls)
    may_stop = given.get("stop_factor") != 0
    return RTOL_WITHOUT_FLOOR if requires_delta and solver.delta == 0.0 and may_stop else 0.0


class Trial(NamedTuple):
    """The point x + s, for s = −g/(2L)."""

    x: Vector
    f: float
    length: float  # ‖s‖
    rise: float  # f(x + s) − f(x) − ⟨g, s⟩; it is NaN where f is not finite.
    moves: bool  # Whether the step is long enough to change x.


@jitable
def try_step(oracle: Oracle, x: Vector, f: float, g: Vector, L: float) -> Trial:
    x_next = moved(x, -0.5 / L, g)
    f_next = oracle.value(x_next)
    g_norm = norm(g)
    length = 0.5 / L * g_norm
    rise = f_next - f + g_norm * length if math.isfinite(f_next) else math.nan
    return Trial(x_next, f_next, length, rise, not equal(x_next, x))


@jitable
def accept_iterate(
    monitor: Monitor, x: Vector, query: Vector, g: Vector, L: float, delta: float, stop_at: float
) -> bool:
    """Report x, given a gradient taken at `query`. If g meets a stop test, report `query`."""
    if monitor.suffices(g, stop_at):
        return monitor.accept(query, math.nan, g, L, delta, stop_at)
    return monitor.accept(x, math.nan, g[:0], L, delta, stop_at)
