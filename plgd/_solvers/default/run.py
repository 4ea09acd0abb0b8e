"""The whole method: descend until that stalls, and then confirm the point or lower the error."""

import math

from plgd._core.status import Status
from plgd._solvers.default import constants as c
from plgd._solvers.default.accuracy import average_more, spend_budget, tighten
from plgd._solvers.default.confirmation import Confirmed, check_is_a_minimum, check_sign, confirm
from plgd._solvers.default.descent import descend
from plgd._solvers.default.findings import Cause
from plgd._solvers.default.noise import measure_errors
from plgd._solvers.default.start import start
from plgd._solvers.default.state import State

_MOST_IDLE_ROUNDS = 6  # A confirmation under noise can fail by chance, but rarely so often.
_LEAST_PROGRESS = 1e-3  # A round must gain this share of the predicted gap to count.
_HIDDEN_BY_SLACK = 10.0  # A search cannot be relied on to find a gap of fewer slacks than this.
_UNDERRATED = 4.0  # A noise that is measured this much higher than before was underrated.


def solve(state: State) -> Status:
    """Return the run's status. A tolerance, a budget or a fault raises `Ended` instead."""
    start(state)
    best_f, least_gap = math.inf, math.inf
    while state.idle_rounds <= _MOST_IDLE_ROUNDS:
        failed_step = descend(state)
        if tighten(state):
            continue
        slack = state.slack()
        state.update_local_sizes()
        if failed_step is not None and state.idle_rounds:
            state.rise_share /= c.WIDENING  # Long differences mislead where a valley curves.
        measure_errors(state, failed_step)
        gap, floor = state.newton_step()[1], state.floor()
        if failed_step is not None:
            check_sign(state)
        if gap < c.WITHIN_ERROR * floor and average_more(state, floor):
            state.idle_rounds = 0
            # A first average that leaves little of the gap needs no descent of its own.
            is_large = floor > c.GAP_LEFT * state.shared_decrease()
            if state.oracle.repeats != c.REPEATS[1] or is_large:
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
    check_is_a_minimum(state, found)
    state.findings.cause, state.findings.gap = found.cause, found.gap
    state.findings.noise_level = found.noise_level
    if found.cause is Cause.FRESH and state.options.use_budget:
        spend_budget(state)
    return Status.NOISE_FLOOR
