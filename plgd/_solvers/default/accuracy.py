"""Buys accuracy from the oracle: a tighter inner tolerance, or an average of more calls."""

import itertools
import math

import numpy as np

from plgd._solvers.default import constants as c
from plgd._solvers.default.direction import direction
from plgd._solvers.default.gradient import evaluate_again, gradient_at
from plgd._solvers.default.oracle import Point
from plgd._solvers.default.state import State

_RELAXATION = 10.0  # The stochastic steps shrink only once they add up to this many Newton steps.
_SQUARES_MEMORY = 1000  # This many gradients make up their mean square, as Adam's β₂ = 0.999.
_REPORTS_PER_E_FOLD = 50  # Each report costs a call, so they become ever rarer.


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
    is_large = gap > c.GAP_LEFT * (state.shared_decrease() - state.slack() / 2)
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
    if is_first and not state.values_are_fresh:  # Measuring the error has taken this average.
        state.errors = oracle.errors_of_mean()
    else:
        evaluate_again(state)
    return True


def spend_budget(state: State) -> None:
    """Average stochastic Newton steps until a budget ends the run, after Polyak and Juditsky.

    With single gradients gₖ, the iterates and their weighted mean are

        xₖ = xₖ₋₁ − tₖ (H + D) gₖ,    tₖ = t₀ / √(1 + k t₀ / _RELAXATION),
        x̄ₖ = x̄ₖ₋₁ + 3 (xₖ − x̄ₖ₋₁) / (k + 2).

    The weights in x̄ grow as k², so the early points fade. Dᵢᵢ = 2F / (n·mean(gᵢ²)), where F is the
    floor of one call. So ½ gᵀDg averages F, as ½ gᵀHg does, and D moves the variables that H
    hardly would. The mean is as good as the noise allows even where H is wrong by a large factor,
    and its gap is estimated at 2F/k.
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
        length = first_length / math.sqrt(1 + k * first_length / _RELAXATION)
        g = gradient_at(state, x, f)
        diagonal = np.where(squares > 0, 2 * repeats * floor / (x.size * squares), 0.0)
        x = oracle.moved(x, direction(state.metric, x, length * g, oracle.box))
        x = oracle.moved(x, -length * diagonal * g)
        if np.isfinite(g).all() and np.isfinite(x).all():
            squares += (g * g - squares) / min(k + repeats, _SQUARES_MEMORY)
        else:
            x = mean
        mean = oracle.moved(mean, 3 / (k + 2) * (x - mean))
        if k >= next_report:
            next_report = k + max(repeats, k // _REPORTS_PER_E_FOLD)
            g = gradient_at(state, mean, f := oracle.value(mean))
            is_usable = math.isfinite(f) and np.isfinite(g).all()
            findings.gap = 2 * floor * repeats / k
            # As without this option, a success needs a small gap or the largest average.
            is_small = findings.gap < c.GAP_LEFT * state.decrease()
            findings.has_averaged_enough |= is_small or k >= c.REPEATS[-1]
            state.move_to(Point(mean, f, g) if is_usable else state.here)
