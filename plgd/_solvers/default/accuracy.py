"""Buys accuracy from the oracle: a tighter inner tolerance, or an average of more calls."""

import itertools
import math

import numpy as np

from plgd._solvers.default import constants as c
from plgd._solvers.default.gradient import evaluate_again, gradient_at
from plgd._solvers.default.oracle import Point
from plgd._solvers.default.state import State


def tighten(state: State) -> bool:
    """Return False if the inner tolerance is at its tightest already, or there is none."""
    oracle = state.oracle
    if not oracle.is_loose():
        return False
    decrease = state.decrease()
    oracle.tighten()
    # No answer at the old tolerance is ever compared with one at the new.
    state.value_noise, state.errors = 0.0, []
    evaluate_again(state)
    state.first_f = state.here.f + decrease
    return True


def average_more(state: State, gap: float) -> bool:
    """Return False if averaging cannot lower this gap, need not, or has reached its limit."""
    oracle = state.oracle
    repeats = max(oracle.repeats, oracle.value_repeats)
    # Only an average tells a floor from an error that shrinks with the gradient.
    is_first = oracle.has_gradient and repeats == 1
    is_large = gap > c.GAP_LEFT * (state.decrease() - state.slack() / 2)
    if not (state.is_fresh() and (is_first or is_large)) or repeats == c.REPEATS[-1]:
        return False
    more = c.REPEATS[c.REPEATS.index(repeats) + 1]
    if oracle.has_gradient:
        oracle.repeats = more
    if state.values_are_fresh:
        # Beside a served gradient, the values only have to guard the search.
        of_values = math.isqrt(more) if oracle.has_gradient else more
        state.value_noise *= math.sqrt(oracle.value_repeats / of_values)
        oracle.value_repeats = of_values
    evaluate_again(state)
    return True


def spend_budget(state: State) -> None:
    """Take Newton steps of length 2/k until a budget ends the run. They average the noise."""
    oracle, findings = state.oracle, state.findings
    if oracle.has_gradient:
        oracle.value_repeats = 1
    for k in itertools.count(3):
        x = oracle.moved(state.here.x, 2 / k * state.newton_step()[0])
        f = oracle.value(x)
        is_usable = math.isfinite(f) and np.isfinite(g := gradient_at(state, x, f)).all()
        if is_usable:
            findings.gap, findings.is_confirmed = 4 * state.floor() / (3 * (k - 1)), True
        state.move_to(Point(x, f, g) if is_usable else state.here)
