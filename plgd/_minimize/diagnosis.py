"""Checks a finished run for an unbounded function, or a gradient with the wrong sign.

The paper's methods assume a function that is bounded below and a gradient that is roughly right.
Without that they can meet their stop rule, so `minimize` looks for both faults itself.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.status import Status
from plgd._core.vectors import norm

Function = Callable[[Vector], float]
Point = tuple[Vector, float, Vector]  # x, f, g
_CUT_SHORT = (Status.MAX_CALLS, Status.MAX_SECONDS, Status.STOPPED)
_DIAGNOSED = (Status.UNBOUNDED, Status.WRONG_GRADIENT)
_DECADES = 20


def diagnose(status: Status, fun: Function, first: Point, last: Point) -> Status:
    """Return the fault that a few more values of f reveal, or else the run's own status."""
    (x0, f0, g0), (x, f, g) = first, last
    stayed = np.array_equal(x, x0)
    if status in _CUT_SHORT + _DIAGNOSED or (
        stayed and (status.success or status == Status.MAX_STEPS)
    ):
        return status
    scale = max(1.0, norm(x0))
    if not f < f0 - 1e-8 * abs(f0) and _gradient_points_downhill(fun, x0, g0, scale):
        return Status.WRONG_GRADIENT
    broke_down = not status.success and status != Status.MAX_STEPS
    if f < f0 or (stayed and broke_down):
        path = x - x0
        still_steep = norm(g) >= 0.5 * norm(g0)
        plunged = f < f0 - 1e12 * (abs(f0) + norm(g0) * scale)
        if f == -math.inf or (plunged and still_steep):
            return Status.UNBOUNDED
        if still_steep or broke_down or norm(path) > 10.0 * scale:
            # The third ray leaves out the variables that have settled, since moving them raises f.
            rays = (path, -g, np.where(np.abs(path) >= 0.1 * np.abs(path).max(), path, 0.0))
            reach = max(norm(path), scale)
            if any(
                _decreases_without_bound(fun, x, f, r / norm(r) * reach) for r in rays if r.any()
            ):
                return Status.UNBOUNDED
    return status if math.isfinite(f) else Status.NOT_FINITE


def _gradient_points_downhill(fun: Function, x: Vector, g: Vector, scale: float) -> bool:
    """Return whether f decreases along +g, at a slope that two step lengths agree on."""
    if not norm(g) > 0.0:
        return False
    unit = g / norm(g)
    slopes = [
        (fun(x + step * unit) - fun(x - step * unit)) / (2.0 * step)
        for step in (1e-6 * scale, 1e-4 * scale, 1e-2 * scale)
    ]
    return any(
        max(a, b) < 0.0 and 0.8 < a / b < 1.25 and a < -1e-3 * norm(g) for a, b in pairwise(slopes)
    )


def _decreases_without_bound(fun: Function, x: Vector, f: float, ray: Vector) -> bool:
    """Return whether each tenfold distance along the ray lowers f at least 0.9 times as much."""
    decrease = 0.0
    for decade in range(_DECADES):
        point = x + 10.0**decade * ray
        if not np.isfinite(point).all():
            return decade > 1
        try:
            f_next = fun(point)
        except (ArithmeticError, ValueError):  # our own probe left the function's domain
            return False
        if f_next == -math.inf:
            return True
        if not f - f_next > 0.9 * decrease:
            return False
        f, decrease = f_next, f - f_next
    return True
