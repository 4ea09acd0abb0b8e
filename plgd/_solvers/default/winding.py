"""A search along the floor of a winding valley, where the fall of a straight step is lost in noise.

Each trial jumps far along the valley, and sinks back to its floor.
"""

import math

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default.metric import Metric
from plgd._solvers.default.search import Search
from plgd._solvers.default.site import Point
from plgd._solvers.default.state import State
from plgd._solvers.default.stop import Progress

_FIRST_JUMP, _LONGEST_JUMP = 0.1, 0.5  # of a variable's size
_MOST_JUMPS = 20
_STEPS_A_VARIABLE = 8  # to sink; BFGS needs about two on a quadratic
# Bends of the floor, in slacks: one that places its lowest point, and one that shorter jumps show.
_CLEAR, _STEEP = 2.0, 100.0


def _sunk(state: State, search: Search, x: Vector) -> Point:
    site, slack = state.site, state.slack()
    point = Point(x, site.probe_value(x), site.probe_gradient(x))
    if not (math.isfinite(point.f) and np.isfinite(point.g).all()):
        return point._replace(f=math.inf)
    metric, progress = Metric(state.scales, _STEPS_A_VARIABLE * x.size), Progress()
    for _ in range(_STEPS_A_VARIABLE * x.size):
        d = metric.descent(point.x, point.g, site.box)
        decrement = -float(point.g.dot(d))
        if not decrement > 0.0 or progress.has_stalled():
            break
        first = min(1.0, _FIRST_JUMP / state.length(d))
        if not (found := search.along(point, d, first, slack, math.inf).point):
            break
        metric.remember(found.x - point.x, found.g - point.g)
        progress.note(found.f, decrement, slack)
        point = found
    return point


def lowest_along(
    state: State, search: Search, direction: Vector, length: float = _FIRST_JUMP
) -> Point | None:
    """None if the floor shows no lower point than the run's."""
    site, slack, middle = state.site, state.slack(), state.here

    def jump(start: Point, step: Vector) -> Point:
        return _sunk(state, search, site.moved(start.x, step))

    step = length * direction / state.length(direction)
    behind, ahead = jump(middle, -step), jump(middle, step)
    if behind.f < ahead.f:
        behind, ahead = ahead, behind
    for _ in range(_MOST_JUMPS):
        if not ahead.f < middle.f - slack:
            break
        if state.length(ahead.x - behind.x) > _LONGEST_JUMP:
            behind = middle  # the jumps stop doubling
        middle, ahead = ahead, jump(ahead, ahead.x - behind.x)
    bend = ahead.f + behind.f - 2.0 * middle.f
    if middle is state.here and bend > _STEEP * slack and length == _FIRST_JUMP:
        return lowest_along(state, search, direction, length / math.sqrt(_STEEP))
    if _CLEAR * slack < bend < math.inf and abs(t := (behind.f - ahead.f) / bend / 2.0) < 1.0:
        curve = (ahead.x - behind.x) * t / 2.0 + (ahead.x + behind.x - 2.0 * middle.x) * t * t / 2.0
        middle = min(middle, jump(middle, curve), key=lambda point: point.f)
    return None if middle is state.here else middle
