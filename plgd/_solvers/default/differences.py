"""The gradient from values alone: central differences along the metric's own axes.

Along those, f has a curvature near 1, so one rule gives every step, and a narrow valley gets a long
step along its floor. Each step is corrected until f bends over it as much as is wanted.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._solvers.default import constants as c
from plgd._solvers.default.metric import DenseMetric
from plgd._solvers.default.state import State

_AXES_AT_ONCE = 64  # This bounds the memory that the probes take.
_LEAST_RISE, _MOST_RISE = 30.0, 1e6  # The wanted rise, in deviations of the noise.
_TOO_LOW, _TOO_HIGH = 5.0, 30.0  # A step is corrected if its rise is off by these factors.
_GROWTH, _CUT, _MOST_CUT = 5.0, 0.1, 1e-4  # These limit one correction.
_TIGHT_BRACKET = 3.0  # Steps within this ratio need no further search between them.
_LONGEST_FIRST = 0.3  # A first step is at most this share of a size.
_ROOM = 2.001  # A step needs twice its length of room, and a little for rounding.


class AxisDifferences(NamedTuple):
    """For each axis, the multiple of it that was stepped, and what f did over that step."""

    lengths: Vector
    slopes: Vector
    bends: Vector  # These are second derivatives.


def wanted_rise(state: State, share: float = 1.0) -> float:
    """Return the bend of f over a step that balances its noise against its third derivative."""
    f_scale = state.f_scale()
    if metric := state.findings.metric:  # A constant in f says nothing about its derivatives.
        by_curvature = float((state.sizes**2 / metric.diagonal()).max())
        f_scale = min(f_scale, max(by_curvature, state.decrease())) or f_scale
    # Where f is near 0, its error is that of rounding x.
    noise = (
        max(state.noise(), c.EPS * float(np.abs(state.here.g * state.here.x).sum()))
        or c.EPS**2 * f_scale
        or c.TINY
    )
    return noise * max(share * min((f_scale / noise) ** (1 / 3), _MOST_RISE), _LEAST_RISE)


def first_lengths(state: State, axes: Matrix, rise: float) -> Vector:
    """A metric that is far too large would step right over a feature of f, and never notice."""
    return np.minimum(math.sqrt(2 * rise), _LONGEST_FIRST / np.abs(axes / state.sizes).max(axis=1))


def along(
    state: State, x: Vector, f: float, axes: Matrix, lengths: Vector, rise: float | None
) -> AxisDifferences:
    """Take differences along each row of `axes`. With a `rise`, correct the lengths to give it."""
    oracle, f_scale, count = state.oracle, state.f_scale(), len(axes)
    found = AxisDifferences(lengths.copy(), np.full(count, math.nan), np.zeros(count))
    too_short, too_long = np.zeros(count), np.full(count, math.inf)
    # Rounding x would spoil a shorter step than this.
    resolved = c.FEW_ULP / np.fmax.reduce(np.abs(axes / x), axis=1)
    pending, trying = np.flatnonzero(lengths), lengths.copy()
    for tries in range(1, c.MOST_TRIES + 1):
        if not pending.size:
            break
        rooms = np.array([[oracle.room(x, sign * axes[i]) for sign in (1, -1)] for i in pending])
        # If only one side has room, both points lie there.
        most = rooms.max(axis=1) / _ROOM
        t = np.minimum(np.maximum(trying[pending], resolved[pending]), most)
        is_central = rooms.min(axis=1) > 2 * t
        t = np.where(is_central | (rooms[:, 0] >= rooms[:, 1]), t, -t)
        steps, other = t[:, None] * axes[pending], np.where(is_central, -1.0, 2.0)
        first, second = (
            oracle.values(
                [oracle.moved(x, s) for s in (*steps, *(other[:, None] * steps))]
            ).reshape(2, -1)
            - f
        )
        bends = np.where(is_central, first + second, second - 2 * first)
        slopes, is_finite = first - bends / 2, np.isfinite(bends)
        # A step that bends f past its whole scale says less than one that was too short.
        is_far_too_long = np.abs(bends) > f_scale + _TOO_HIGH * (rise or 0.0)
        is_kept = is_finite & ~(is_far_too_long & (too_short[pending] > 0))
        for result, new in zip(found, (t, slopes, bends), strict=True):
            result[pending[is_kept]] = new[is_kept]
        if rise is None:
            break
        t, rose = np.abs(t), np.where(is_finite, np.abs(bends) / 2, math.inf)
        is_long = (rose > _TOO_HIGH * rise) & (t > resolved[pending])
        is_level = np.abs(slopes) < max(c.MOST_RISE * f_scale, rise / _TOO_LOW)
        is_short = (rose < rise / _TOO_LOW) & is_level & (t < most)
        too_long[pending[is_long]], too_short[pending[is_short]] = t[is_long], t[is_short]
        # Where nothing shows above the noise, the length grows by ever larger factors.
        longest = np.fmin(
            _GROWTH**tries, np.maximum((c.MOST_RISE * f_scale + rise) / np.abs(slopes), 2.0)
        )
        t *= np.clip(np.sqrt(rise / rose), np.where(is_finite, _MOST_CUT, _CUT**tries), longest)
        low, high = too_short[pending], too_long[pending]
        trying[pending] = np.where((low < t) & (t < high), t, np.sqrt(low * high))
        pending = pending[(is_long | is_short) & (high > _TIGHT_BRACKET * low) & (t > 0)]
    return found


def along_coordinates(
    state: State, x: Vector, f: float, lengths: Vector, rise: float | None
) -> AxisDifferences:
    parts = []
    for start in range(0, x.size, _AXES_AT_ONCE):
        own = lengths[start : start + _AXES_AT_ONCE]
        parts.append(along(state, x, f, np.eye(own.size, x.size, start), own, rise))
    return AxisDifferences(*map(np.concatenate, zip(*parts, strict=True)))


def gradient(state: State, x: Vector, f: float) -> tuple[Vector, list[Vector]]:
    """Return the gradient at x, and samples of its error."""
    oracle, metric, rise = state.oracle, state.metric, wanted_rise(state, state.rise_share)
    axes: Any = None
    if relative_step := state.options.relative_step:
        found = along_coordinates(state, x, f, relative_step * np.maximum(np.abs(x), 1.0), None)
    elif isinstance(metric, DenseMetric):
        axes = metric.axes(state.near_a_bound(rise, x))
        found = along(state, x, f, axes.T, first_lengths(state, axes.T, rise), rise)
    else:
        found = along_coordinates(state, x, f, np.sqrt(2 * rise * metric.diagonal()), rise)
    # The first column is the gradient, and the others are errors that the noise could cause.
    errors = [state.noise() * oracle.signs(x.size) for _ in range(2)]
    columns = np.column_stack((found.slopes, *errors)) / found.lengths[:, None]
    columns[found.lengths == 0] = 0.0  # Such a variable is fixed by its bounds.
    if not np.isfinite(columns).all():
        return np.full(x.size, math.nan), []
    if axes is not None:
        scales = np.abs(axes).max(axis=1, keepdims=True)
        columns = np.linalg.solve((axes / scales).T, columns) / scales
    g, *errors = columns.T.copy()
    return g, errors
