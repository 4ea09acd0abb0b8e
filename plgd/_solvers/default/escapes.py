"""Long probes, for points whose Hessian misleads: saddles, plateaus and valleys that wind."""

import math

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.vectors import norm
from plgd._solvers.default import constants as c
from plgd._solvers.default.curvature import Curvature
from plgd._solvers.default.gradient import gradient_at
from plgd._solvers.default.metric import DenseMetric
from plgd._solvers.default.oracle import Point
from plgd._solvers.default.state import State

_VALLEY_CONDITION = 1e4  # Below this condition number, straight probes see along a valley.
_LEAPS = 5  # Doubling leaps then follow a valley for a third of a size.
_RETURN_RADIUS = 0.25  # As a share of the leap.
_WORTHWHILE = 0.25  # A gain counts in a valley from this share of the unexplained decrease.


def _unexplained_decrease(state: State) -> float:
    """Return a decrease of f that no error explains."""
    return 2 * state.slack() + c.WITHIN_ERROR * state.floor()


def _escapes_along(state: State, step: Vector) -> bool:
    """At a saddle or on a plateau, move to a side on which f is clearly lower."""
    oracle, (x, f, g) = state.oracle, state.here
    doubt = _unexplained_decrease(state) + c.EPS * state.decrease()
    for scale in dict.fromkeys((1.0, max(c.FIRST_LEAP / (state.length(step) or 1.0), 1.0))):
        points = [oracle.moved(x, sign * scale * step) for sign in (1, -1)]
        values = np.nan_to_num(oracle.values(points), nan=math.inf, neginf=math.inf)
        lower, point = float(values.min()), points[values.argmin()]
        is_lower = lower < f - abs(g.dot(point - x)) - doubt
        if is_lower and np.isfinite(there := gradient_at(state, point, lower)).all():
            state.move_to(Point(point, lower, there))
            return True
    return False


def escapes(state: State, curvature: Curvature) -> bool:
    """Try the direction that showed no curvature, and then others that it may have missed.

    A bound can block that direction, and a few directions that start from g miss a maximum.
    """
    x, _, g = state.here
    is_level = state.barely_held() | (state.free() & (g == 0) & (not curvature.is_complete))
    inward = state.oracle.inward(x, c.FIRST_LEAP * state.sizes * is_level)
    steps = [] if curvature.doubtful is None else [curvature.doubtful]
    if inward.any() and (steps or not curvature.is_complete):
        steps += [inward, *(np.diag(inward)[is_level] if curvature.is_complete else ())]
    return any(_escapes_along(state, step) for step in steps)


def follows_valley(state: State) -> bool:
    """Walk both ways along a narrow valley until the values decide. Move if they are lower.

    A straight probe leaves a valley that winds, and so overrates the curvature along it.
    """
    metric, start, free = state.metric, state.here, state.free()
    if not isinstance(metric, DenseMetric) or free.sum() < 2:
        return False
    sizes, doubt = state.sizes, _unexplained_decrease(state)
    relative = (metric.matrix / sizes / sizes[:, None])[free][:, free]
    variances, directions = np.linalg.eigh(np.nan_to_num(relative, posinf=0.0, neginf=0.0))
    is_narrow = variances[-1] > _VALLEY_CONDITION * variances[0]
    if not (is_narrow and c.TRUSTED_LENGTH**2 / variances[-1] < c.RISE_OVER_NOISE * doubt):
        return False
    axes = np.zeros((sizes.size, variances.size))
    axes[free] = sizes[free, None] * directions
    curvatures = 1 / np.abs(variances)
    for sign in (1, -1):
        last, leap = start, sign * c.FIRST_LEAP * axes[:, -1]
        for _ in range(_LEAPS):
            found = _leap_and_return(state, last.x, leap, axes, curvatures)
            if not found or found.f > start.f + doubt:
                break
            if found.f < start.f - _WORTHWHILE * doubt:
                state.move_to(found)
                return True
            last, leap = found, 2 * (found.x - last.x)
    return False


def _leap_and_return(
    state: State, x: Vector, leap: Vector, axes: Matrix, curvatures: Vector
) -> Point | None:
    """Come back to the valley's floor by Levenberg's steps, each much shorter than the leap."""
    oracle, best, radius = state.oracle, None, _RETURN_RADIUS * state.length(leap)
    for _ in range(c.MOST_TRIES):
        x = oracle.moved(x, leap)
        f = oracle.value(x)
        if not math.isfinite(f) or (best and f > best.f):
            break
        if not np.isfinite(g := gradient_at(state, x, f)).all():
            break
        best, slopes = Point(x, f, g), g @ axes
        leap = -axes @ (slopes / (curvatures + norm(slopes) / (radius or c.EPS)))
        if not -g.dot(leap) > _WORTHWHILE * _unexplained_decrease(state):
            break
    return best
