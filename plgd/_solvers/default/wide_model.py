"""Newton's step from noisy values alone, by a quadratic fitted along f's own axes.

A difference along one variable cannot show the slope of a narrow valley through the noise.
"""

import itertools

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default.state import State

_CLEAR = 250.0  # slacks: the bend that each axis aims at
_WELL_SEEN = 0.03  # of that bend: an axis that shows this much needs no other length
_WILD = 100.0  # times that bend: f is no quadratic that far out
_MOST_ROUNDS = 4  # each can lengthen an axis 16 times
_FARTHEST = 10.0  # of a variable's size, as for a trial; an axis grows only while f stays level
_FACTORS = (1.0, 0.25, 0.0625)  # of Newton's step


def _model(state: State, axes: Vector) -> tuple[Vector, Vector]:
    """The gradient and Hessian in the coordinates of `axes`, which has one in each row."""
    site, (x, f, _) = state.site, state.here

    def slope_and_bend(step: Vector) -> tuple[float, float]:
        ahead, behind = (site.probe_value(site.moved(x, t * step)) for t in (1.0, -1.0))
        return (ahead - behind) / 2.0, ahead + behind - 2.0 * f

    slopes, bends = np.array([slope_and_bend(axis) for axis in axes]).T
    hessian = np.diag(bends)
    for i, j in itertools.combinations(range(len(axes)), 2):
        both = slope_and_bend(axes[i] + axes[j])[1]
        hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2.0
    return slopes, hessian


def _newton_step(state: State) -> Vector | None:
    x, box, slack = state.here.x, state.site.box, state.slack()
    room, wanted = _FARTHEST * state.sizes(), _CLEAR * slack
    if box:
        room = np.minimum(room, np.minimum(box.upper - x, x - box.lower) / 2.0)
    lengths = np.minimum(np.sqrt(wanted * state.scales), state.sizes())
    axes, step = np.diag(lengths)[lengths < room], None
    for _ in range(_MOST_ROUNDS if len(axes) > 1 else 0):
        slopes, hessian = _model(state, axes)
        if not np.abs(hessian).max() < _WILD * wanted:
            if step is not None:
                break
            axes = axes / np.sqrt(_WILD)
            continue
        bends, turn = np.linalg.eigh(hessian)
        axes, slopes, bends = turn.T @ axes, turn.T @ slopes, np.maximum(np.abs(bends), slack)
        step = -(slopes / bends) @ axes
        most = np.nanmin(room / np.abs(axes), axis=1)
        growth = np.minimum(np.sqrt(wanted / bends), most)
        if growth.max() ** 2 < 1.0 / _WELL_SEEN:
            break
        axes = growth[:, None] * axes
    return step


def lower_by_values(state: State) -> tuple[Vector, float] | None:
    """A point whose value is surely below the run's, and that value."""
    site, (x, f, _) = state.site, state.here
    if (step := _newton_step(state)) is None or not step.any():
        return None
    for factor in _FACTORS:
        trial = site.moved(x, factor * min(1.0, _FARTHEST / state.length(step)) * step)
        value = site.probe_value(trial)
        if -np.inf < value < f - state.slack():
            return trial, value
        if value < f + state.slack():
            break
    return None
