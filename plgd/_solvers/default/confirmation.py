"""The only way to a success: fresh measurements show that the errors account for what is left."""

import math
from typing import NamedTuple

import numpy as np

from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._solvers.default import bias
from plgd._solvers.default import constants as c
from plgd._solvers.default.accuracy import average_more
from plgd._solvers.default.curvature import measure_curvature
from plgd._solvers.default.descent import take_plain_steps, take_step
from plgd._solvers.default.escapes import escapes, follows_valley
from plgd._solvers.default.findings import Cause, Ended
from plgd._solvers.default.gradient import evaluate_again
from plgd._solvers.default.noise import has_kink, is_at_a_jump, is_flat
from plgd._solvers.default.scales import hidden_change
from plgd._solvers.default.state import State

_NEWTON_STEPS = 3  # With a true Hessian, so many are enough near a minimum.
# At a floor, the mean gradient is below this share of one call's error. Noise that shrinks with the
# gradient rarely is.
_BELOW_ONE_CALL = 0.75
# Steps still pay if they gained the first share of the floor, and more than the second is left.
_GAINED, _LEFT = 0.3, 0.01
_BELOW_ROUNDING = 1e-3 * c.EPS  # No value could show a gap below this share of |f|.
# A variable is on an endless slope if its size has come this near to the limit, and a move of one
# size would still change f by this share of its scale.
_NEAR_LIMITS, _SLOPE_LEFT = 1e-8, 1e-6


class Confirmed(NamedTuple):
    cause: Cause
    noise_level: float
    gap: float
    most_gap: float  # This adds what directions of no measurable curvature could hide.
    is_curved: bool = False  # Whether f was shown to curve upwards in every direction.


def confirm(state: State) -> Confirmed | None:
    """Measure the Hessian, and take a few Newton steps. Return None if the descent must go on."""
    state.findings.gap_is_lower_bound = False
    if state.oracle.has_gradient and bias.is_shown_by_values(state):
        return _at_bias(state)
    state.confirmations += 1
    curvature = measure_curvature(state)
    if escapes(state, curvature):
        return None
    measured_at, first_gap = state.here, max(state.newton_step()[1], curvature.gap)
    for steps in range(_NEWTON_STEPS + 1):
        (d, gap), floor = state.newton_step(), state.floor()
        gap = gap if steps else first_gap
        if not 0.0 <= gap < math.inf:
            return None
        has_stayed = (
            first_gap < c.NEAR_FLOOR * floor
            or state.length(state.here.x - measured_at.x) < c.TRUSTED_LENGTH
        )
        is_negligible = state.is_negligible(d, gap)
        is_settled = is_negligible or (steps and _is_within_error(state, gap, floor, measured_at.f))
        if curvature.is_trusted and has_stayed and is_settled:
            if curvature.is_complete and follows_valley(state):
                return None
            gap = max(gap + floor, 0.0 if state.oracle.has_gradient else state.noise())
            state.findings.gap_is_lower_bound = not curvature.is_complete
            level = state.noise_level()
            is_curved = curvature.is_complete and curvature.doubtful is None
            if state.is_fresh() and not is_negligible:
                return Confirmed(Cause.FRESH, level, gap, gap + curvature.hidden_gap, is_curved)
            return Confirmed(Cause.ROUNDING, level, gap, gap, is_curved)
        if steps == _NEWTON_STEPS:
            break
        has_moved = take_step(state, d, gap, math.inf if curvature.is_trusted else floor).point
        if not curvature.is_trusted or (
            gap < c.NEAR_FLOOR * floor and _plain_steps_still_pay(state)
        ):
            break
        if not has_moved and state.is_fresh():
            evaluate_again(state)
        elif steps and not has_moved:
            break
    return None


def _plain_steps_still_pay(state: State) -> bool:
    """Errors along soft directions can hide a gradient that is clearly above its own error."""
    oracle = state.oracle
    if not (oracle.has_gradient and (state.is_fresh() or state.floor() > state.slack())):
        return False
    return take_plain_steps(
        state, until=c.SIGNIFICANCE * state.noise_level() / math.sqrt(oracle.repeats)
    )


def _is_within_error(state: State, gap: float, floor: float, f_when_measured: float) -> bool:
    oracle = state.oracle
    gain = f_when_measured - state.here.f
    clear_gain = 2 * state.slack() + _GAINED * floor
    is_visible = gap < clear_gain or state.slack() < _LEFT * floor
    if not state.is_fresh() and gain > clear_gain and gap > _LEFT * floor and is_visible:
        return False  # The values show that Newton's steps still pay.
    if not oracle.has_gradient:
        return gap <= max(c.WITHIN_ERROR * floor, state.noise())
    if state.gradient_is_fresh:
        # An error that shrinks with the gradient is never well above it, as a floor's is.
        is_small = norm(state.here.g * state.free()) <= _BELOW_ONE_CALL * state.noise_level()
        return is_small and gap <= min(oracle.repeats / 2, c.WITHIN_ERROR) * floor
    return gap <= max(c.WITHIN_ERROR * floor, _BELOW_ROUNDING * abs(state.here.f))


def _at_bias(state: State) -> Confirmed | None:
    if average_more(state, 0.0):  # A few samples can underrate fresh noise, and suggest a bias.
        return None
    found = bias.descend_to_bias_floor(state)
    if found is None:
        return None
    return Confirmed(Cause.BIAS, max(found.size, state.noise_level()), found.gap, found.gap)


def check_sign(state: State) -> None:
    """End the run if it has got nowhere, because f rises where the gradient says that it falls."""
    if state.oracle.has_gradient and state.decrease() <= state.slack():
        d = state.newton_step()[0]
        if bias.slope_ratio(state, d) < 0 and not bias.curvatures_agree(state, d):
            raise Ended(Status.WRONG_GRADIENT)


def check_is_a_minimum(state: State, found: Confirmed) -> None:
    """End the run at a kink, on a plateau, or far out on an endless slope. All can pass for one."""
    if found.cause is not Cause.FRESH and (is_at_a_jump(state) or has_kink(state)):
        state.fail(Cause.KINK)
    is_far = state.sizes > _NEAR_LIMITS * state.size_limits
    slopes = np.abs(state.here.g) - hidden_change(state)
    if ((slopes * state.sizes)[is_far] > _SLOPE_LEFT * state.f_scale()).any():
        state.end_far_away()
    # A loss that has fallen to 0, as a hinge does, is level at its minimum.
    is_spent = state.oracle.has_gradient and state.here.f == 0 < state.decrease()
    if not (found.is_curved or is_spent) and is_flat(state):
        state.fail(Cause.FLAT)
