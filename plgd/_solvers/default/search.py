"""The line search. Values within their noise count as equal, and slopes decide between those."""

import math
from collections.abc import Callable
from typing import NamedTuple

from plgd._core.contracts import Vector
from plgd._core.vectors import dot
from plgd._solvers.default.oracle import Point
from plgd._solvers.default.state import State

Gradient = Callable[[Vector, float], Vector]  # It takes a point and the value there.

_WOLFE_DECREASE, _WOLFE_CURVATURE = 1e-4, 0.9  # These are the usual constants.
_EXTRAPOLATION = 4.0
_MOST_REFINEMENTS = 2  # Under noise, more trials within a bracket gain nothing.
_TIGHT_BRACKET = 10.0  # Only trials within a bracket of this ratio count as refinements.
_LEAST_SECANT_SHARE = 0.1
_CUT_RANGE = 5.0  # A parabola may cut a step this much more than the schedule does.


class Found(NamedTuple):
    point: Point | None
    is_regular: bool  # The search went as it would for a smooth function and its true gradient.


def search(state: State, gradient: Gradient, d: Vector, t: float, most_trials: int) -> Found:
    """Seek a point along d that meets Wolfe's conditions, starting with the step length t."""
    oracle, (x0, f0, g0), slack = state.oracle, state.here, state.slack()
    # Slack must not add up over many steps, and the least of many noisy values is a lucky one.
    ceiling = state.least_f + 2 * slack
    low, high, best = 0.0, math.inf, None
    shortenings = refinements = 0
    for _ in range(most_trials):
        x = oracle.moved(x0, d if t == 1.0 else t * d)
        promised = dot(g0, step := x - x0)
        if not promised < 0.0 or (best and (x == best.x).all()):
            break
        f = oracle.value(x, is_probe=False)
        passes = -math.inf < f <= min(f0 + _WOLFE_DECREASE * promised + slack, ceiling)
        passes = passes and not (best and f > best.f + slack)
        slope = dot(g := gradient(x, f), step) if passes else math.nan
        if not math.isfinite(slope):
            high = t
        elif slope > -promised and f > f0 - slack and refinements < _MOST_REFINEMENTS:
            # The values cannot tell, but the slopes show that this is past twice the best step.
            high, refinements = t, refinements + 1
            t = low + (t - low) * max(promised / (promised - slope), _LEAST_SECANT_SHARE)
            continue
        elif slope >= _WOLFE_CURVATURE * promised:
            return Found(Point(x, f, g), True)
        else:
            low, best = t, Point(x, f, g)

        if high == math.inf:
            t *= _EXTRAPOLATION
        elif low:
            refinements += high < _TIGHT_BRACKET * low
            if refinements > _MOST_REFINEMENTS:
                break
            t = math.sqrt(low * high)
        else:
            # A step that is wrong by many orders of magnitude is cut ever more boldly.
            excess, most = f - f0 - promised, 0.5 ** (1 + shortenings**2)
            parabola = -0.5 * promised / excess if 0.0 < excess < math.inf else 0.0
            t, shortenings = t * min(max(parabola, most / _CUT_RANGE), most), shortenings + 1
    is_lower = best is not None and best.f < f0 - slack
    return Found(best if is_lower else None, is_lower and high == math.inf)
