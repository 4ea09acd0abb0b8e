"""The quasi-Newton step, which keeps within the bounds if there are any."""

from contextlib import suppress

import numpy as np

from plgd._core.box import Box
from plgd._core.contracts import Matrix, Vector
from plgd._solvers.default.metric import DenseMetric, Metric

_ROUNDS_OF_FIXING = 4  # Each fixes every variable that would cross a bound, so few are needed.
_RIDGE = 1e-14  # This keeps a nearly singular matrix of correlations solvable.
_PAST = 1.0 + 1e-12  # Rounding must not leave a variable just short of its bound.


def direction(metric: Metric, x: Vector, g: Vector, box: Box | None) -> Vector:
    if box is None:
        return -metric.times(g)
    if isinstance(metric, DenseMetric):
        return _by_active_set(metric.matrix, x, g, box)
    return _by_projection(metric, x, g, box)


def _by_active_set(inverse: Matrix, x: Vector, g: Vector, box: Box) -> Vector:
    """Head for the quadratic model's minimum. At each bound, fix that variable and head on."""
    scales = np.sqrt(np.abs(inverse.diagonal()))
    correlations = inverse / scales / scales[:, None] + _RIDGE * np.eye(x.size)
    is_fixed, d, has_hit = box.blocks(x, -g), np.zeros(x.size), np.zeros(x.size, bool)
    while not is_fixed.all():
        # The free variables' own inverse Hessian is a Schur complement of the whole.
        free, fixed = np.flatnonzero(~is_fixed), np.flatnonzero(is_fixed)
        goal = -correlations[:, free] @ (scales * g)[free]
        with suppress(np.linalg.LinAlgError):
            shift = (d / scales - goal)[fixed]
            goal += correlations[:, fixed] @ np.linalg.solve(correlations[fixed][:, fixed], shift)
        way = np.where(is_fixed, 0.0, scales * goal - d)
        room = np.where(way != 0, (np.where(way < 0, box.lower, box.upper) - x - d) / way, np.inf)
        share = max(float(room.min()), 0.0)
        if not share < 1:
            d += way
            break
        d += share * way
        has_hit |= room <= share
        is_fixed |= has_hit
    return np.where(has_hit, _PAST * d, d)


def _by_projection(metric: Metric, x: Vector, g: Vector, box: Box) -> Vector:
    """The variables that the gradient and the step both push out go to their bound, and the others
    take the step of their own part of H, after Bertsekas (1982)."""
    bound = np.where(g > 0, box.lower, box.upper)
    fixed = box.blocks(x, -g) | (metric.diagonal() * np.abs(g) >= np.abs(bound - x))
    held = np.zeros(x.size, bool)  # These are on a bound that the step alone would cross.
    for _ in range(_ROUNDS_OF_FIXING):
        free = ~(fixed | held)
        d = np.where(fixed & (g != 0), bound - x, -metric.times(g * free) * free)
        crossing = box.blocks(x, d) & (d != 0)
        if not crossing.any():
            break
        held |= crossing
    d[box.blocks(x, d)] = 0.0
    clipped = box.clip(x + d) - x
    if g.dot(clipped) <= 0.5 * g.dot(d):
        return np.where(box.clip(x + _PAST * d) == x + _PAST * d, d, _PAST * clipped)
    # Clipping would lose most of the slope, so the step is shortened to fit.
    room = np.where(d < 0, box.lower - x, box.upper - x)[d != 0] / d[d != 0]
    return d * min(1.0, room.min(initial=1.0) * _PAST)
