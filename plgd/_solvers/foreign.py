"""Lets another library's minimiser ask the counted oracle, and report its steps."""

import math

import numpy as np

from plgd._core.box import Box
from plgd._core.contracts import Monitor, Oracle, Vector, has_gradient
from plgd._core.vectors import equal

# The monitor keeps the budgets of calls and time, so a library's own must not bind.
NO_LIMIT = 2**31 - 1


class Ended(Exception):
    """Leaves the library's loop."""


class Foreign:
    """Keeps the last answers, because the libraries' callbacks give no gradient.

    Where only values are served, `jac` is None, and the library differences them in its own way.
    """

    def __init__(self, oracle: Oracle, monitor: Monitor, x: Vector, box: Box | None) -> None:
        self.oracle, self.monitor = oracle, monitor
        self.inside = box.clip if box else np.copy  # L-BFGS-B can round to just outside
        self.jac = self.gradient if has_gradient(oracle) else None
        self.f_at, self.f = x, oracle.value(x)
        self.g_at, self.g = x, oracle.gradient(x) if self.jac else np.empty(0)
        self.reported = x

    def value(self, x: Vector) -> float:
        if not equal(x, self.f_at):
            self.f_at, self.f = x.copy(), self.oracle.value(self.inside(x))
        return self.f

    def gradient(self, x: Vector) -> Vector:
        if not equal(x, self.g_at):
            self.g_at, self.g = x.copy(), self.oracle.gradient(self.inside(x))
        return self.g.copy()

    def report(self, x: Vector, f: float) -> None:
        """It asks for nothing, so that the counts are the library's own."""
        self.reported, g = x.copy(), self.g if equal(x, self.g_at) else self.g[:0]
        if not self.monitor.accept(self.inside(x), f, g, math.nan, math.nan, -1.0):
            raise Ended
