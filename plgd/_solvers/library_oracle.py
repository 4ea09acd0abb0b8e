"""The wrapper through which another library's minimiser calls the oracle and reports its steps."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from plgd._core.box import Box
from plgd._core.contracts import Monitor, Oracle, Vector, has_gradient
from plgd._core.vectors import equal

# The run's budget limits calls and time, so the library's own limits can be set out of reach.
NO_LIMIT = 2**31 - 1


class RunEnded(Exception):
    """Raised in a callback to leave the library's loop, once the monitor has ended the run."""


class LibraryOracle:
    """Remembers the last value and gradient, because the libraries' callbacks pass no gradient.

    Where only values are served, `jac` is None, and the library differences them in its own way.
    """

    def __init__(self, oracle: Oracle, monitor: Monitor, x: Vector, box: Box | None) -> None:
        self.oracle, self.monitor = oracle, monitor
        self.clip = box.clip if box else np.copy  # L-BFGS-B can round to just outside
        self.jac = self.gradient if has_gradient(oracle) else None
        self.f_point, self.f = x, oracle.value(x)
        self.g_point, self.g = x, oracle.gradient(x) if self.jac else np.empty(0)
        self.reported = x

    def value(self, x: Vector) -> Any:
        if np.iscomplexobj(x):  # Only `minimize` asks SciPy for complex steps.
            return cast(Any, self.oracle).complex_value(x)
        if not equal(x, self.f_point):
            self.f_point, self.f = x.copy(), self.oracle.value(self.clip(x))
        return self.f

    def values(self, points: list[Vector], in_parallel: Callable[..., list[Any]]) -> list[Any]:
        """Workers answer an exception with NaN, so such a point is asked again, and may raise."""
        answers = zip(points, in_parallel(points), strict=True)
        return [np.atleast_1d(self.value(x) if np.isnan(f) else f) for x, f in answers]

    def gradient(self, x: Vector) -> Vector:
        if not equal(x, self.g_point):
            self.g_point, self.g = x.copy(), self.oracle.gradient(self.clip(x))
        return self.g.copy()

    def report(self, x: Vector, f: float) -> None:
        """Report a step without calling the oracle, so that the counts stay the library's own."""
        self.reported, g = x.copy(), self.g if equal(x, self.g_point) else self.g[:0]
        if not self.monitor.accept(self.clip(x), f, g, math.nan, math.nan, -1.0):
            raise RunEnded
