"""A bias is an error of the gradient that repeats and is smooth, so only the values can show it."""

import copy
import math
from typing import NamedTuple

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.vectors import norm
from plgd._solvers.default import constants as c
from plgd._solvers.default import differences
from plgd._solvers.default.curvature import measure_curvature
from plgd._solvers.default.descent import take_plain_steps
from plgd._solvers.default.gradient import gradient_at
from plgd._solvers.default.metric import DenseMetric, learn
from plgd._solvers.default.noise import fit_line
from plgd._solvers.default.search import search
from plgd._solvers.default.state import State

_LARGE_GAP = 0.05  # A bias that leaves more of the decrease than this must be shown to be constant.
_MOST_MAGNIFICATION = 1e3  # A flat direction may magnify the effect of a bias by at most this.
_RESOLVED = 10.0  # The values resolve a slope over which f changes by this many slacks.
_LEAST_MISMATCH = 1e-3  # A smaller share of the slope could be the third derivative's.
_ROUNDING_OF_SLOPES = 100 * c.EPS  # As a share of f's scale.
_SLOPE_ERRORS = 3.0  # The slopes must differ by this many times the gradient's measured error.
_SECOND_LENGTH = 3.0  # A bias must show again over a step that is this much longer.
_RANDOM_SLOPES = 3  # So many estimate a bias among many variables.


class MeasuredBias(NamedTuple):
    size: float
    gap: float  # What it leaves of f − f*.


def is_shown_by_values(state: State) -> bool:
    # After a warm start the answers contradict each other only for a while.
    if state.values_are_fresh and state.gradient_is_fresh and state.idle_rounds < c.PATIENCE:
        return False
    d, gap = state.newton_step()
    if gap > c.WITHIN_ERROR * state.floor():
        ratio = slope_ratio(state, d)
        if not 1 - c.SLOPE_MISMATCH <= ratio < _MOST_MAGNIFICATION:
            return True
    # Where the gradient has become zero, its own direction is of no use for the comparison.
    return state.noise() < c.SHORT_LENGTH**2 * state.f_scale() and _gap_by_random_slope(state) > 0


def slope_ratio(state: State, d: Vector) -> float:
    """Return the values' slope along d over the gradient's, or 1 if they do not clearly differ."""
    if not (slope := state.here.g.dot(d)):
        return 1.0
    # The step is as short as it can be while the values still resolve its slope.
    least = _shortest_share(state, d)
    share = max(least, _RESOLVED * state.slack() / abs(slope))
    if not share <= max(least, c.LONGEST_PROBE):
        return 1.0
    return 1.0 + _excess_slope(state, share * d, _LEAST_MISMATCH * abs(share * slope)) / (
        share * slope
    )


def _shortest_share(state: State, d: Vector) -> float:
    return float(np.fmin.reduce(state.short_lengths() / np.abs(d)))


def _gap_by_random_slope(state: State) -> float:
    """Return the gap that the gradient's error along one random direction implies."""
    scales = state.scales * state.free()
    if not scales.any():
        return 0.0
    d = np.sqrt(scales) * state.oracle.signs(scales.size)
    share, length = math.sqrt(c.RISE_OVER_NOISE * state.slack() / scales.size), state.length(d)
    if not 0 < length < math.inf:
        return 0.0
    share = min(max(share, _shortest_share(state, d)), c.FIRST_LEAP / length)
    return (_excess_slope(state, share * d, _ROUNDING_OF_SLOPES * state.f_scale()) / share) ** 2 / 2


def _excess_slope(state: State, step: Vector, least: float) -> float:
    """Return the values' slope over the step less the gradient's, or 0 unless that is a bias.

    Noise and sharp bends also part the two slopes, but differently over different lengths.
    """
    found = []
    for factor in (1.0, _SECOND_LENGTH):
        if not (line := fit_line(state, factor * step, points=3)):
            return 0.0
        excess = line.slope - state.here.g.dot(line.step)
        doubt = least + 2 * state.slack() + _SLOPE_ERRORS * state.slope_error(line.step)
        if not abs(excess) > doubt + min(state.length(line.step) / c.LOCAL_LENGTH, 1.0) * abs(
            line.bend
        ):
            return 0.0
        # Near a bound the line may have had to turn round.
        found.append(excess / (line.step.dot(step) / step.dot(step)))
    return found[0] if abs(found[1] - found[0]) < c.SLOPE_MISMATCH / 2 * abs(found[0]) else 0.0


def curvatures_agree(state: State, d: Vector) -> bool:
    """A constant bias changes no curvature, but the gradient of another function does."""
    oracle, x = state.oracle, state.here.x
    if not d.any() or not (
        line := fit_line(state, d * min(1.0, c.LOCAL_LENGTH / state.length(d)), points=3)
    ):
        return False
    ahead, behind = (oracle.moved(x, sign * line.step) for sign in (1, -1))
    change = oracle.gradient(ahead) - oracle.gradient(behind)
    bend = change.dot(line.step) * norm(line.step) / norm(ahead - behind)
    doubt = 2 * state.slack() + _SLOPE_ERRORS * state.slope_error(line.step)
    is_measurable = abs(line.bend) > doubt or abs(line.slope) <= doubt
    return is_measurable and abs(bend - line.bend) <= doubt + 0.5 * abs(bend)


def descend_to_bias_floor(state: State) -> MeasuredBias | None:
    """Return the bias once the gradient leads no further, or None if the descent should go on."""
    (x, f, g), scales = state.here, state.scales
    is_small = isinstance(state.metric, DenseMetric)
    stalled = copy.deepcopy(state.metric) if is_small else None
    if stalled and measure_curvature(state).doubtful is not None:
        # Along a direction of no curvature, Newton's step would follow the bias without end.
        state.metric = state.findings.metric = stalled
    # A difference for each of many variables would cost more than the whole run.
    error = (g - differences.gradient(state, x, f)[0] if is_small else g) * state.free()
    if not np.isfinite(error).all():
        return None
    size, gap = norm(error), float(state.metric.times(error).dot(error)) / 2
    # Along a direction of no curvature, the metric would make any bias look large.
    gap = min(gap, _MOST_MAGNIFICATION * float(error.dot(scales * error)) / 2)
    if gap > _LARGE_GAP * state.decrease() and not curvatures_agree(state, -scales * error):
        return None
    if is_small:
        take_unbiased_steps(state, error)
    else:
        by_slopes = float(np.mean([_gap_by_random_slope(state) for _ in range(_RANDOM_SLOPES)]))
        size, gap = max(size, math.sqrt(2 * by_slopes / scales.mean())), max(gap, by_slopes)
    # A compressed gradient, or one that is too long, misleads Newton's step but not plain ones.
    pays = take_plain_steps(state, until=0.0) and state.here.f < f - state.slack()
    if pays or f - state.here.f > c.GAP_LEFT * state.decrease():
        return None
    if is_small and norm((state.here.g - error) * state.free()) > c.SIGNIFICANCE * size:
        return None
    # A kink nearby looks like a bias too, but only from some points.
    return MeasuredBias(size, min(gap, state.f_scale())) if is_shown_by_values(state) else None


def take_unbiased_steps(state: State, error: Vector) -> None:
    """Take quasi-Newton steps with the error subtracted from the gradient, while they pay."""
    first_f = state.here.f
    for _ in range(c.PLAIN_STEPS):
        served = state.here
        state.here = served._replace(g=served.g - error)
        d, gap = state.newton_step()
        found = None
        if gap > c.GAP_LEFT * (first_f - served.f) or norm(state.here.g) > norm(error):
            found = search(
                state, lambda x, f: gradient_at(state, x, f) - error, d, 1.0, c.MOST_TRIES
            ).point
        state.here = served
        if not found or not found.f < served.f - state.slack():
            return
        learn(state.metric, found.x - served.x, found.g + error - served.g)
        state.move_to(found._replace(g=found.g + error))
