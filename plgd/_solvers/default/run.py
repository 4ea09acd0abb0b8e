"""The whole method: descend until that stalls, and then confirm the point or lower the error."""

import math

import numpy as np

from plgd._core.status import Status
from plgd._solvers.default import constants as c
from plgd._solvers.default.accuracy import average_more, spend_budget, tighten
from plgd._solvers.default.confirmation import Confirmed, check_is_a_minimum, check_sign, confirm
from plgd._solvers.default.descent import descend
from plgd._solvers.default.findings import Cause
from plgd._solvers.default.metric import first_metric
from plgd._solvers.default.noise import is_flat, measure_errors, measure_gradient, measure_values
from plgd._solvers.default.scales import first_scales
from plgd._solvers.default.state import State

_MOST_IDLE_ROUNDS = 6  # A confirmation under noise can fail by chance, but rarely so often.
_LEAST_PROGRESS = 1e-3  # A round must gain this share of the predicted gap to count.
_HIDDEN_BY_SLACK = 10.0  # A search cannot be relied on to find a gap of fewer slacks than this.
_UNDERRATED = 4.0  # A noise that is measured this much higher than before was underrated.
_INFINITE = 1e20  # A variable that has grown this much has run off.


def solve(state: State) -> Status:
    """Return the run's status. A tolerance, a budget or a fault raises `Ended` instead."""
    start(state)
    best_f, least_gap = math.inf, math.inf
    while state.idle_rounds <= _MOST_IDLE_ROUNDS:
        failed_step = descend(state)
        if tighten(state):
            continue
        slack = state.slack()
        measure_errors(state, failed_step)
        gap, floor = state.newton_step()[1], state.floor()
        if failed_step is not None:
            check_sign(state)
        if gap < c.WITHIN_ERROR * floor and average_more(state, floor):
            state.idle_rounds = 0
            continue
        # A search that failed only because it underrated the values' noise needs no confirming.
        was_underrated = failed_step is not None and state.slack() > _UNDERRATED * slack
        if not (was_underrated and _HIDDEN_BY_SLACK * state.slack() > gap > c.WITHIN_ERROR * floor):
            found = confirm(state)
            if found and found.cause is Cause.FRESH and average_more(state, found.most_gap):
                state.idle_rounds = 0
                continue
            if found:
                return succeed(state, found)

        state.idle_rounds, gap = state.idle_rounds + 1, state.newton_step()[1]
        if state.here.f < best_f - 2 * state.slack() - _LEAST_PROGRESS * gap:
            state.idle_rounds, best_f, least_gap = 0, state.here.f, gap
        elif 0 < gap < least_gap / 2:
            state.idle_rounds, least_gap = 0, gap
    return Status.LINE_SEARCH_FAILED


def succeed(state: State, found: Confirmed) -> Status:
    check_is_a_minimum(state, found.cause)
    state.findings.cause, state.findings.gap = found.cause, found.gap
    state.findings.noise_level = found.noise_level
    if found.cause is Cause.FRESH and state.options.use_budget:
        spend_budget(state)
    return Status.NOISE_FLOOR


def start(state: State) -> None:
    """Take the first gradient, and measure the first metric."""
    oracle, options, x = state.oracle, state.options, state.here.x
    error = np.zeros(x.size)
    if oracle.has_gradient:
        state.here = state.here._replace(g=oracle.gradient(x, is_probe=False))
        state.report()
        if (np.abs(oracle.gradient(x) - state.here.g) > 0).any():
            measure_gradient(state)
            error = np.sqrt(np.mean(np.square(state.errors or [error]), axis=0))
    else:
        measure_values(state)
        state.first_f = state.here.f
    oracle.tolerated = (ArithmeticError, np.linalg.LinAlgError)

    state.scales = scales = first_scales(state, error)
    state.metric = state.findings.metric = first_metric(scales, options.memory, options.hess_inv0)
    g = state.here.g
    if not oracle.has_gradient:
        state.report()
        if is_flat(state):
            state.fail(Cause.FLAT)

    # A variable that starts at 0 has no size, so it gets a tenth of a natural step.
    gain = min(float(scales.dot(g * g)), state.f_scale()) or state.f_scale()
    natural = 0.1 * np.sqrt(gain * scales)
    state.least_sizes = np.where(
        x == 0, natural, np.clip(natural, state.least_sizes, 10 * np.abs(x))
    )
    state.sizes = np.maximum(np.abs(x), state.least_sizes)
    state.x_limits = _INFINITE * np.maximum(state.sizes + 1.0, np.abs(scales * g))
    state.f_limit = state.here.f - _INFINITE**2 * (state.f_scale() + np.abs(g * state.sizes).max())
    state.first_slope = np.abs(g).max()
