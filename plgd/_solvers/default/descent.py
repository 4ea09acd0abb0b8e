"""Quasi-Newton steps, until they stall."""

import math
from functools import partial

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.status import Status
from plgd._core.vectors import dot, norm
from plgd._solvers.default import constants as c
from plgd._solvers.default.findings import Ended
from plgd._solvers.default.gradient import gradient_at
from plgd._solvers.default.metric import learn
from plgd._solvers.default.oracle import Point
from plgd._solvers.default.reductions import exceeds
from plgd._solvers.default.search import Found, search
from plgd._solvers.default.state import State

# A first trial is at most this long, so that it does not leap onto a plateau. Later ones may also
# be a few times as long as the last step.
_FIRST_REACH, _REACH, _REACH_GROWTH = 0.3, 1.0, 4.0
_TRIALS_AT_FLOOR = 3  # A direction that is mostly noise is worth no longer search.
_OUTGROWN = 1e3  # After a variable's size has grown this much, the measured errors no longer hold.


def descend(state: State) -> Vector | None:
    """Return the step that failed, or None if the steps only stopped making progress."""
    idle_steps, short_gains, best_f, least_gap = 0, 0, math.inf, math.inf
    outgrown = _OUTGROWN * state.sizes
    while idle_steps < c.PATIENCE:
        d, gap = state.newton_step()
        if not 0.0 <= gap < math.inf:  # Rounding has made the metric indefinite.
            state.metric.restart()
            d, gap = state.newton_step()
        floor = state.floor()
        if not gap > floor or state.is_negligible(d, gap) or _has_outgrown_tolerance(state, gap):
            return None
        before = state.here
        if not take_step(state, d, gap, floor).is_regular:
            return d

        # Steps that gain much less than their gradients promise suggest a bias. Strong curvature
        # looks the same, so each false alarm doubles the number of such steps that it takes.
        short_gains = short_gains + 1 if falls_short(state, before) else 0
        if short_gains > state.short_gains_allowed:
            state.short_gains_allowed *= 2
            return d
        if exceeds(state.sizes, outgrown):
            return None
        idle_steps += 1
        if state.here.f < best_f - 2 * state.slack() or gap < least_gap / 2:
            idle_steps, best_f, least_gap = 0, state.here.f, gap
    return None


def _has_outgrown_tolerance(state: State, gap: float) -> bool:
    """A relative error of tol in the gradient leaves about tol² of the gap."""
    return state.oracle.is_loose() and gap < state.oracle.tolerance**2 * state.decrease()


def falls_short(state: State, before: Point) -> bool:
    """Compare the last step's decrease with what its two gradients give by the trapezoid rule."""
    x, f, g = state.here
    expected = -0.5 * dot(before.g + g, x - before.x)
    return before.f - f + state.slack() < (1 - c.SLOPE_MISMATCH) * expected


def take_step(state: State, d: Vector, gap: float, floor: float) -> Found:
    """Search along d, move to what that finds, and update the metric."""
    here, length, oracle = state.here, state.length(d), state.oracle
    first_trial = min(1.0, (state.reach or _FIRST_REACH) / length) if length else 1.0
    trials = state.options.maxls
    if state.gradient_is_fresh and gap < c.WITHIN_ERROR * state.floor():
        trials = min(trials, _TRIALS_AT_FLOOR)
    found = search(state, partial(gradient_at, state), d, first_trial, trials)
    if point := found.point:
        s, y = point.x - here.x, point.g - here.g
        if oracle.box:
            y = y * ~(oracle.box.blocks(point.x, s) & (s == 0.0))
        # A change of gradient that could be noise says nothing about the curvature.
        is_sure = oracle.has_gradient and not state.gradient_is_fresh
        is_sure = is_sure and point.f < here.f - state.slack()
        learn(state.metric, s, y, 0.0 if is_sure else c.WITHIN_ERROR * floor)
        state.reach = max(_REACH, _REACH_GROWTH * state.length(s))
        state.findings.gap = gap
        state.move_to(point)
        meets_ftol = max(here.f - point.f, 2 * gap) < state.options.ftol * max(abs(point.f), 1.0)
        if meets_ftol and not oracle.is_loose():
            raise Ended(Status.TOLERANCE)
    return found


def take_plain_steps(state: State, until: float) -> bool:
    """Go along −g until ‖g‖ ≤ `until`, for a few steps at most. Return whether all went well.

    Newton's step follows the softest directions, where an error in the gradient does most harm.
    These steps lower f as long as the gradient is above its error. Their lengths are Barzilai and
    Borwein's.
    """
    t = float(np.median(state.scales))
    for _ in range(c.PLAIN_STEPS):
        before, g = state.here, state.here.g * state.free()
        if not norm(g) > until:
            return False
        found = search(state, partial(gradient_at, state), -t * g, 1.0, c.MOST_TRIES)
        if not (found.point and found.is_regular):
            return False
        state.move_to(found.point)
        s, y = found.point.x - before.x, (found.point.g - before.g) * (g != 0)
        t = s.dot(y) / y.dot(y)
    return True
