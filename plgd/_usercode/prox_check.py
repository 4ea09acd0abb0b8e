"""Checks that a user's prox belongs to their penalty."""

import math
from collections.abc import Iterator

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.penalty import Penalty

_TOLERANCE = 1e-6  # An iterative prox may miss the least value by this share.
_SPREADS = (0.1, 1.0, 100.0)  # These reach inside most sets and far outside, in sizes of x₀.
_SHARES = (1.0, 0.3, 0.01)
_ADVICE = "Verdicts rest on it. If it is inexact, pass it as inexact_prox, beside a tight one."


def prox_warning(penalty: Penalty, size: Vector) -> str:
    """Return a warning if some point does better than prox(v, step) at what that minimises."""
    rng = np.random.default_rng(0)
    # A second step shows a prox that ignores its step, even if the first happens to be 1.
    for step in (penalty.step, penalty.step / 7):
        for spread in _SPREADS:
            v = penalty.x0 + spread * size * rng.standard_normal(size.size)
            if fault := _fault_at(penalty, v, step):
                return fault
    return ""


def _fault_at(penalty: Penalty, v: Vector, step: float) -> str:
    def objective(x: Vector) -> float:
        return step * penalty.value(x) + float((x - v).dot(x - v)) / 2

    found = penalty.prox(v, step)
    if not math.isfinite(value := objective(found)):
        return (
            "prox does not match penalty: it returns a point where the penalty is not finite. If "
            "that comes from rounding, let the penalty allow for it, as in abs(x.sum() - 1) < 1e-9."
        )
    least = min(filter(math.isfinite, map(objective, _candidates(penalty, v, step, found))))
    if value - least > _TOLERANCE * (abs(value) + abs(least)):
        return (
            "prox does not match penalty: for a v near x₀, step·penalty(x) + ½‖x − v‖² is "
            f"{value:.6g} at prox(v, step), but {least:.6g} at another x. {_ADVICE}"
        )
    return ""


def _candidates(penalty: Penalty, v: Vector, step: float, found: Vector) -> Iterator[Vector]:
    """Yield points that beat a prox which moves v too far, or not far enough."""
    for goal in (
        v,
        2 * found - v,
        penalty.x0,
        penalty.prox(v, 2 * step),
        penalty.prox(v, step / 2),
    ):
        yield from (found + share * (goal - found) for share in _SHARES)
