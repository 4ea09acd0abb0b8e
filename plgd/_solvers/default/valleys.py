"""Finds the directions in which f is far flatter than its diagonal says.

Near the floor, steps are too short for their pairs to show that through the gradient's rounding.
"""

import math

from plgd._solvers.default.state import State

_CLEAR = 1e3  # times the noise in f: the bend that a probe aims at
_FARTHEST = 0.03  # of a variable's size
_MOST_TRIES, _MOST_GROWTH = 4, 100.0


def learn_valleys(state: State, noise: float) -> None:
    """Conjugate gradients on the Newton equation, with long central pairs."""
    site, metric, x = state.site, state.metric, state.here.x
    free, bend = site.free(state.here), _CLEAR * noise
    residual = free * state.here.g
    for _ in range(int(free.sum())):
        s = -metric.times(residual, free)
        if not -s.dot(residual) > 0.0:
            break
        growth = math.sqrt(bend / -s.dot(residual))
        for _ in range(_MOST_TRIES):
            room = _FARTHEST / state.length(s)
            s = s * min(growth, room)
            if not (site.holds(x + s) and site.holds(x - s)):
                return
            y = free * (site.probe_gradient(x + s) - site.probe_gradient(x - s)) / 2.0
            if growth >= room or not s.dot(y) < bend / _MOST_GROWTH:
                break
            growth = math.sqrt(bend / max(abs(s.dot(y)), bend / _MOST_GROWTH**2))
        if not s.dot(y) > 0.0:
            break
        metric.remember(s, y)
        metric.factor = 1.0
        residual = residual - residual.dot(s) / s.dot(y) * y
