"""Buys accuracy from the oracle: a tighter inner tolerance, or an average of more calls."""

import itertools
import math

import numpy as np

from plgd._solvers.default import constants as c
from plgd._solvers.default.direction import direction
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
    # Unless the search knows the values' noise, it rejects good steps whose gain is below that.
    if state.is_fresh():
        scatter = np.abs(oracle.values([state.here.x] * 2) - state.here.f).max()
        state.value_noise = float(np.nan_to_num(scatter))
    return True


def average_more(state: State, gap: float) -> bool:
    """Return False if averaging cannot lower this gap, need not, or has reached its limit."""
    oracle = state.oracle
    repeats = max(oracle.repeats, oracle.value_repeats)
    # Only an average tells a floor from an error that shrinks with the gradient.
    is_first = oracle.has_gradient and repeats == 1
    is_large = gap > c.GAP_LEFT * (state.decrease() - state.slack() / 2)
    if state.options.use_budget and state.idle_rounds < 2:
        is_large = False  # `spend_budget` averages more cheaply, once a point is confirmed.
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
    """Average stochastic Newton steps until a budget ends the run, after Polyak and Juditsky.

    The average is as good as the noise allows even where the metric is wrong by a large factor.
    """
    oracle, findings = state.oracle, state.findings
    repeats, floor = oracle.repeats, state.floor()
    if oracle.has_gradient:
        oracle.repeats = oracle.value_repeats = 1
    # Noise keeps the iterates at a gap of about length·repeats·floor. The length must be so small
    # that f is still quadratic there.
    first_length = min(0.5, c.MOST_RISE * state.f_scale() / floor) / repeats if floor else 0.0
    x = mean = state.here.x
    squares = repeats * np.mean(np.square(state.errors or [0 * x]), axis=0) + state.here.g**2
    next_report = repeats
    for k in itertools.count(1):
        f = math.nan if oracle.has_gradient else oracle.value(x)
        length = first_length / math.sqrt(1 + k * first_length / c.RELAXATION)
        g = gradient_at(state, x, f)
        # The metric may hardly move in some direction, so a step in Adam's scaling joins it.
        diagonal = np.where(squares > 0, 2 * repeats * floor / (x.size * squares), 0.0)
        x = oracle.moved(x, direction(state.metric, x, length * g, oracle.box))
        x = oracle.moved(x, -length * diagonal * g)
        if np.isfinite(g).all() and np.isfinite(x).all():
            squares += (g * g - squares) / min(k + repeats, 1000)
        else:
            x = mean
        mean = oracle.moved(mean, 3 / (k + 2) * (x - mean))  # Later points count for more.
        if k >= next_report:
            next_report = k + max(repeats, k // 50)
            g = gradient_at(state, mean, f := oracle.value(mean))
            is_usable = math.isfinite(f) and np.isfinite(g).all()
            findings.gap = 2 * floor * repeats / k
            # As without this option, a success needs a small gap or the largest average.
            is_small = findings.gap < c.GAP_LEFT * state.decrease()
            findings.has_averaged_enough |= is_small or k >= c.REPEATS[-1]
            state.move_to(Point(mean, f, g) if is_usable else state.here)
