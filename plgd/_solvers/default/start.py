"""Begins a run: the first gradient, the scale of f, the variables' sizes and the first metric.

A variable's size is the move of it alone that changes f by about its share of f's scale. It comes
from probes. |x| only suggests where those start, and says how short a step rounding still resolves.
"""

import math

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default import constants as c
from plgd._solvers.default import differences
from plgd._solvers.default.findings import Cause
from plgd._solvers.default.metric import first_metric
from plgd._solvers.default.noise import fit_line, is_flat, measure_gradient, measure_values
from plgd._solvers.default.oracle import Point
from plgd._solvers.default.scales import hidden_change, measure_scales
from plgd._solvers.default.state import State

_INFINITE = 1e20  # A variable that has grown this much has run off.
_SHORTEST_STEPS = (4 * c.EPS, 2.0**-22)  # These are a few ulp of float64 and of float32.
_ABOVE_RESOLUTION = 1e5  # f's scale is at least this many of its smallest changes.
_ROUNDS = 3  # Probes are repeated if they rested on sizes or a noise that were far off.
# Until the sizes are known, the line for the noise is this much shorter than usual. One that is too
# short is widened, but one that is too long would take f's shape for noise.
_FIRST_LINE = 1e-6
_WEAK = 1e3  # A size that is this many times its guess is in doubt.
# Over ten times the step, a quadratic's second difference is 100 times as large.
_DECADE, _SMOOTH_GROWTH = 10.0, (50.0, 200.0)


def start(state: State) -> None:
    oracle, options, x = state.oracle, state.options, state.here.x
    if oracle.has_gradient:
        state.here = state.here._replace(g=oracle.gradient(x, is_probe=False))
        state.report()
        state.gradient_is_fresh = bool((np.abs(oracle.gradient(x) - state.here.g) > 0).any())
        if state.gradient_is_fresh:
            measure_gradient(state, c.REPEATS[1] // 2)
    _raise_f_scale_above_resolution(state)
    if not oracle.has_gradient:
        _measure_first_noise(state)
        state.first_f = state.here.f
    oracle.tolerated = (ArithmeticError, np.linalg.LinAlgError)
    _measure_sizes(state)

    g, metric = state.here.g, first_metric(state.scales, options.memory, options.hess_inv0)
    state.metric = state.findings.metric = metric
    state.first_point = state.here
    if not oracle.has_gradient:
        state.report()
        if is_flat(state):
            state.fail(Cause.FLAT)
    state.size_limits = _INFINITE * np.maximum(state.sizes + 1.0, np.abs(state.scales * g))
    # On a plateau f can be as small as a float gets, and a fall by any factor proves nothing.
    f_scale = state.f_scale() + np.abs(g * state.sizes).max() + 1.0
    state.f_limit = state.here.f - _INFINITE**2 * f_scale


def _raise_f_scale_above_resolution(state: State) -> None:
    """|f| can be near 0 at a minimum, or because of a constant, and is then no scale for f."""
    oracle, (x, f, _) = state.oracle, state.here
    signs = oracle.signs(x.size)
    for share in _SHORTEST_STEPS:
        probe = oracle.moved(x, oracle.inward(x, share * x * signs))
        if least := _ABOVE_RESOLUTION * abs((there := oracle.value(probe)) - f):
            if state.first_f_scale < least < math.inf and oracle.value(probe) == there:
                state.first_f_scale = least  # The value repeats, so the change was no fresh noise.
            return


def _measure_first_noise(state: State) -> None:
    state.local_sizes = _FIRST_LINE * state.sizes
    measure_values(state)


def _measure_sizes(state: State) -> None:
    _forget_tiny_starts(state)
    guess = state.sizes
    for _ in range(_ROUNDS):
        noise, is_consistent = state.noise(), measure_scales(state)
        _probe_weak_variables(state, guess)
        must_repeat = not is_consistent and _shrink_until_quadratic(state)
        if not (state.oracle.has_gradient or state.values_are_fresh):
            measure_values(state)
            must_repeat |= not 1 / c.WIDENING <= state.noise() / (noise or c.TINY) <= c.WIDENING
        if not must_repeat:
            return


def _forget_tiny_starts(state: State) -> None:
    """A tiny |x| may be its variable's unit, or as good as 0. Moving by that much shows which."""
    oracle, (x, f, g) = state.oracle, state.here
    if not (step := np.where(np.abs(x) < c.TINY_START, x, 0.0)).any():
        return
    if oracle.has_gradient:
        change = oracle.gradient(oracle.moved(x, oracle.inward(x, step))) - g
        is_unseen = np.abs(change) <= hidden_change(state) + c.EPS * np.abs(f / x)
    else:
        _, slopes, bends = differences.along_coordinates(state, x, f, np.abs(step) / 2, None)
        is_unseen = np.abs(bends) <= 2 * state.slack() + c.SHORT_LENGTH * np.abs(slopes)
    state.set_sizes(np.where(is_unseen & (step != 0), 1.0, state.sizes))
    if not oracle.has_gradient and is_unseen[step != 0].any():
        _measure_first_noise(state)


def _probe_weak_variables(state: State, guess: Vector) -> None:
    """f may hardly respond to a variable only while another, such as its factor, is near 0.

    So where a size is far above its guess, it is measured again after the others have moved.
    """
    oracle, here, sizes, scales = state.oracle, state.here, state.sizes, state.scales
    if not (is_weak := sizes > _WEAK * guess).any() or is_weak.all():
        return
    step = c.LOCAL_LENGTH * sizes * oracle.signs(sizes.size) * ~is_weak
    x, f_scale = oracle.moved(here.x, oracle.inward(here.x, step)), state.first_f_scale
    there = Point(x, oracle.value(x), oracle.gradient(x) if oracle.has_gradient else here.g)
    if math.isfinite(there.f) and np.isfinite(there.g).all():
        state.here = there
        state.set_sizes(np.where(is_weak, guess, sizes))
        measure_scales(state)
        sizes = np.where(is_weak, np.fmin(sizes, state.sizes), sizes)
        scales = np.where(is_weak, np.fmin(scales, state.scales), scales)
    state.here, state.scales, state.first_f_scale = here, scales, f_scale
    state.set_sizes(sizes)


def _shrink_until_quadratic(state: State) -> bool:
    """A constant in f inflates its scale, and so the sizes. Return whether they had to shrink."""
    x, factor = state.here.x, 1.0
    step = c.LOCAL_LENGTH * state.sizes * state.oracle.signs(x.size) * state.free()
    longer = _bend(state, step) if step.any() else 0.0
    for _ in range(c.MOST_TRIES):
        is_resolved = np.abs(factor * step) >= c.WIDENING * c.FEW_ULP * np.abs(x * (step != 0))
        if not (longer and is_resolved.all()):
            break
        shorter = _bend(state, factor / _DECADE * step)
        if not shorter or _SMOOTH_GROWTH[0] < longer / shorter < _SMOOTH_GROWTH[1]:
            break
        factor, longer = factor / _DECADE, shorter
    state.first_f_scale *= factor**2
    state.set_sizes(factor * state.sizes)
    return factor < 1


def _bend(state: State, step: Vector) -> float:
    """Return f's second derivative over the step, 0 if it could be noise, or NaN."""
    oracle, (x, _, g) = state.oracle, state.here
    if oracle.has_gradient:
        taken = oracle.moved(x, oracle.inward(x, step)) - x
        bend = (oracle.gradient(oracle.moved(x, taken)) - g).dot(taken)
        doubt = c.EQUAL_WITHIN * state.slope_error(taken) + c.SHORT_LENGTH * np.abs(g * taken).sum()
    elif line := fit_line(state, step, points=3):
        taken, bend, doubt = line.step, line.bend, c.EQUAL_WITHIN * state.slack()
    else:
        return math.nan
    # Bounds, or the edge of f's domain, may have shortened the step.
    shortening = np.divide(state.length(step), state.length(taken))
    return 0.0 if abs(bend) <= doubt else bend * shortening**2
