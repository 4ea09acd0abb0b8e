"""A Wolfe line search that gives up early when values and gradients contradict each other."""

import math
from typing import NamedTuple

from plgd._core.contracts import Oracle, Vector, jitable
from plgd._core.vectors import dot, moved

DECREASE = 1e-4  # Armijo's constant
FLATTENING = 0.9  # Wolfe's constant
MAX_GROWTH = 30.0
MAX_TRIALS = 60


class Step(NamedTuple):
    """The point x + t·d. When the search is not `complete`, the best it found, perhaps x itself."""

    t: float
    x: Vector
    f: float
    g: Vector
    complete: bool


@jitable
def search(
    oracle: Oracle,
    x: Vector,
    f: float,
    g: Vector,
    d: Vector,
    slope: float,
    slack: float,
    strikes: int,
) -> Step:
    """Search along d, where `slope` is ⟨g, d⟩ < 0 and values within `slack` count as equal.

    A strike is a trial that a smooth function with an exact gradient would seldom produce.
    """
    low, slope_low = Step(0.0, x, f, g, False), slope
    high, f_high, excess = math.inf, math.nan, math.inf
    t = 1.0
    for _ in range(MAX_TRIALS):
        x_t = moved(x, t, d)
        f_t, g_t, slope_t = oracle.value(x_t), g, math.nan
        if f_t == -math.inf:
            f_t = math.nan
        if f_t <= f + DECREASE * t * slope + slack and f_t <= low.f + slack:
            g_t = oracle.gradient(x_t)
            slope_t = dot(g_t, d)
            if not math.isfinite(slope_t):
                f_t = slope_t = math.nan

        width = t - low.t
        if slope_t < FLATTENING * slope:  # too short
            ahead = width * slope_t / (slope_low - slope_t) if slope_t > slope_low else math.inf
            low, slope_low = Step(t, x_t, f_t, g_t, False), slope_t
            if high == math.inf:
                t += min(max(ahead, t), MAX_GROWTH * t)
                continue
            strikes -= 1
        elif slope_t <= -FLATTENING * slope or (slope_t > 0.0 and f_t < f - slack):
            return Step(t, x_t, f_t, g_t, True)
        else:  # too long
            if slope_t > 0.0:  # the value said nothing, so rebuild it from the slopes
                f_t = low.f + 0.5 * width * (slope_low + slope_t)
            if math.isfinite(f_t):
                # Curvature's share of the rise shrinks with t; a wrong slope's share does not.
                earlier, excess = excess, (f_t - low.f) / width - slope_low
                if low.t > 0.0 or excess > earlier * math.sqrt(t / high):
                    strikes -= 1
            high, f_high = t, f_t

        width = high - low.t
        rise = f_high - low.f - width * slope_low
        vertex = -0.5 * width * slope_low / rise if rise > 0.0 else 0.25
        t = low.t + width * min(max(0.1, vertex), 0.7)
        if strikes <= 0 or not low.t < t < high:
            break
    return low
