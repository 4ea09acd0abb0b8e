"""The oracle as the method's parts ask it: inside the box, and with probes that cannot raise."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from plgd._core.box import Box
from plgd._core.contracts import Oracle, Vector
from plgd._core.errors import InputError
from plgd._core.random import uniforms

EPS = 2.0**-52


class Point(NamedTuple):
    x: Vector
    f: float
    g: Vector


def _or_nan(ask: Callable[[Vector], Any], x: Vector, nan: Any) -> Any:
    """A probe is our own idea, so where the function raises, it only has no answer."""
    try:
        return ask(x)
    except InputError:
        raise
    except Exception:
        return nan


class Site:
    def __init__(self, oracle: Oracle, box: Box | None) -> None:
        self.oracle, self.box, self._draws = oracle, box, 0
        self.only_checking = False  # once the run may have converged, its trials are probes too

    def moved(self, x: Vector, step: Vector) -> Vector:
        return self.box.clip(x + step) if self.box else x + step

    def inward(self, x: Vector, step: Vector) -> Vector:
        return self.box.inward(x, step) if self.box else step

    def holds(self, x: Vector) -> bool:
        return not self.box or self.box.holds(x)

    def free(self, here: Point) -> Vector:
        """1 for each variable that the gradient does not press against a bound, and else 0."""
        return 1.0 * ~self.box.blocks(here.x, -here.g) if self.box else np.ones(here.x.size)

    def signs(self, n: int) -> Vector:
        """Fresh ±1, the same in every run."""
        self._draws += 1
        return np.sign(uniforms(0, self._draws * n, n) - 0.5)

    def probe_value(self, x: Vector) -> float:
        return _or_nan(self.oracle.value, x, math.nan)

    def probe_gradient(self, x: Vector) -> Vector:
        return _or_nan(self.oracle.gradient, x, x * math.nan)

    def trial_value(self, x: Vector) -> float:
        return self.probe_value(x) if self.only_checking else self.oracle.value(x)

    def trial_gradient(self, x: Vector) -> Vector:
        return self.probe_gradient(x) if self.only_checking else self.oracle.gradient(x)
