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
from plgd._solvers.default.scales import hidden_change, measure_scales
from plgd._solvers.default.state import State

_INFINITE = 1e20  # A variable that has grown this much has run off.
_SHORTEST_STEPS = (4 * c.EPS, 2.0**-22)  # These are a few ulp of float64 and of float32.
_ABOVE_RESOLUTION = 1e5  # f's scale is at least this many of its smallest changes.
_ROUNDS = 3  # Probes that were far too long mislead, so they are repeated with the new sizes.
_FAR_SHORTER = 1e-3  # After such a change of a size, the noise is measured again.
_SMOOTH_GROWTH = (50.0, 200.0)  # A quadratic's second difference grows 100-fold in a decade.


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
        measure_values(state)
        state.first_f = state.here.f
    oracle.tolerated = (ArithmeticError, np.linalg.LinAlgError)
    _measure_sizes(state)

    g, metric = state.here.g, first_metric(state.scales, options.memory, options.hess_inv0)
    state.metric = state.findings.metric = metric
    if not oracle.has_gradient:
        state.report()
        if is_flat(state):
            state.fail(Cause.FLAT)
    state.size_limits = _INFINITE * np.maximum(state.sizes + 1.0, np.abs(state.scales * g))
    state.f_limit = state.here.f - _INFINITE**2 * (state.f_scale() + np.abs(g * state.sizes).max())
    state.first_slope = np.abs(g).max()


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


def _measure_sizes(state: State) -> None:
    needs_noise = not (state.oracle.has_gradient or state.values_are_fresh)
    if _forget_tiny_starts(state) and needs_noise:
        measure_values(state)
    for _ in range(_ROUNDS):
        guess, f_scale, noise = state.sizes, state.first_f_scale, state.noise()
        must_repeat = not measure_scales(state) and _shrink_until_quadratic(state)
        if needs_noise and (state.sizes < _FAR_SHORTER * guess).any():
            measure_values(state)
            if state.slack() < noise:  # The longer line had taken f's shape for noise.
                must_repeat, state.first_f_scale = True, min(f_scale, state.first_f_scale)
        if not must_repeat:
            return


def _forget_tiny_starts(state: State) -> bool:
    """A tiny |x| may be its variable's unit, or be as good as 0. Moving by that much shows which.

    Return whether any was as good as 0.
    """
    oracle, (x, f, g) = state.oracle, state.here
    if not (step := np.where(np.abs(x) < c.TINY_START, x, 0.0)).any():
        return False
    if oracle.has_gradient:
        change = oracle.gradient(oracle.moved(x, oracle.inward(x, step))) - g
        is_unseen = np.abs(change) <= hidden_change(state) + c.EPS * np.abs(f / x)
    else:
        _, slopes, bends = differences.along_coordinates(state, x, f, np.abs(step) / 2, None)
        is_unseen = np.abs(bends) <= 2 * state.slack() + c.SHORT_LENGTH * np.abs(slopes)
    state.set_sizes(np.where(is_unseen := is_unseen & (step != 0), 1.0, state.sizes))
    return bool(is_unseen.any())


def _shrink_until_quadratic(state: State) -> bool:
    """A constant in f inflates its scale, and so the sizes. Return whether they had to shrink."""
    x, factor = state.here.x, 1.0
    step = c.LOCAL_LENGTH * state.sizes * state.oracle.signs(x.size) * state.free()
    longer = _bend(state, step) if step.any() else 0.0
    for _ in range(c.MOST_TRIES):
        is_resolved = np.abs(factor * step) >= c.WIDENING * c.FEW_ULP * np.abs(x * (step != 0))
        if not (longer and is_resolved.all()):
            break
        shorter = _bend(state, factor / c.DECADE * step)
        if not shorter or _SMOOTH_GROWTH[0] < longer / shorter < _SMOOTH_GROWTH[1]:
            break
        factor, longer = factor / c.DECADE, shorter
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
    return 0.0 if abs(bend) <= doubt else bend * np.square(state.length(step) / state.length(taken))
