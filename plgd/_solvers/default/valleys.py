"""Finds the directions in which f is far flatter than its diagonal says.

Near the floor, steps are too short for their pairs to show that through the gradient's rounding.
"""

import math

from plgd._core.contracts import Vector
from plgd._solvers.default.state import State

_CLEAR = 1e3  # times the noise in f: the bend that a probe aims at
_FARTHEST = 0.03  # of a variable's size
_MOST_TRIES, _MOST_GROWTH = 4, 100.0
_NARROW = 1e-4  # of the curvature that the diagonal expects
_WALLS = 0.1  # of a probe's bend: with so much from the valley's turning, its floor is not seen


def learn_valleys(state: State, noise: float) -> Vector | None:
    """Conjugate gradients on the Newton equation, with long central pairs.

    Returns the direction of any valley that turns too sharply for a straight probe to measure.
    """
    site, metric, x = state.site, state.metric, state.here.x
    free, bend = site.free(state.here), _CLEAR * noise
    residual, winding, least = free * state.here.g, None, _NARROW
    pairs: list[tuple[Vector, Vector]] = []
    for _ in range(int(free.sum())):
        s = -metric.times(residual, free)
        if not -s.dot(residual) > 0.0:
            break
        growth = math.sqrt(bend / -s.dot(residual))
        for _ in range(_MOST_TRIES):
            room = _FARTHEST / state.length(s)
            s = s * min(growth, room)
            if not (site.holds(x + s) and site.holds(x - s)):
                return winding
            ahead, behind = site.probe_gradient(x + s), site.probe_gradient(x - s)
            y, turn = free * (ahead - behind) / 2.0, free * ((ahead + behind) / 2.0 - state.here.g)
            for earlier, change in pairs:  # rounding leaves a share of the stiffer directions
                share = earlier.dot(y) / earlier.dot(change)
                s, y = s - share * earlier, y - share * change
            if growth >= room or not s.dot(y) < bend / _MOST_GROWTH:
                break
            growth = math.sqrt(bend / max(abs(s.dot(y)), bend / _MOST_GROWTH**2))
        width = s.dot(y) / (s / state.scales).dot(s)
        if width < least and (state.scales * turn).dot(turn) > _WALLS * s.dot(y):
            winding, least = s, width
        if not s.dot(y) > 0.0:
            break
        pairs.append((s, y))
        metric.remember(s, y)
        metric.factor = 1.0
        residual = residual - residual.dot(s) / s.dot(y) * y
    return winding
