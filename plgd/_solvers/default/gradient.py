"""The gradient at a point, whether it is served or has to be taken from the values."""

import math

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default import differences
from plgd._solvers.default.oracle import Point
from plgd._solvers.default.state import State


def gradient_at(state: State, x: Vector, f: float) -> Vector:
    """Return the gradient, and keep any samples of its error that come with it."""
    oracle = state.oracle
    if not oracle.has_gradient:
        g, errors = differences.gradient(state, x, f)
        state.errors = errors or state.errors
        return g
    g = oracle.gradient(x, is_probe=False)
    if oracle.repeats > 1:
        state.errors = oracle.errors_of_mean()
    return g


def evaluate_again(state: State) -> None:
    """Replace the answers at the current point, and forget the earlier values."""
    x = state.here.x
    if math.isfinite(f := state.oracle.value(x)):
        state.here, state.least_f = state.here._replace(f=f), f
        if np.isfinite(g := gradient_at(state, x, f)).all():
            state.here = Point(x, f, g)
