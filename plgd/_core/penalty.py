"""The part h of a composite objective f + h, which is known by its value and its prox."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core.answers import as_value, as_vector
from plgd._core.contracts import Objective, Vector

PROX = "prox"  # This names a solver's parameter, and the cost that counts its calls.
_ROUNDING = 1e-12


def identity(v: Vector, step: float) -> Vector:
    """This is the prox of a smooth problem."""
    return v


@dataclass(frozen=True)
class Penalty:
    function: Callable[..., Any]
    exact_prox: Callable[..., Any]
    x0: Vector  # The penalty is finite here.
    step: float  # The gradient mapping uses this step: 1/L, or 1 if L is unknown.
    # Solvers get this one. It may take requests, `charge` and `rng`.
    served_prox: Callable[..., Any]
    is_inexact: bool = False

    def value(self, x: Vector) -> float:
        """A projection can round to just outside its set, so such a point counts as inside."""
        h = as_value(self.function(x.copy()), "penalty")
        if h == math.inf:
            return as_value(self.function(x + _ROUNDING * (self.x0 - x)), "penalty")
        return h

    def prox(self, v: Vector, step: float) -> Vector:
        return as_vector(self.exact_prox(v.copy(), step), v.size, "the point that prox returned")

    def inside(self, x: Vector) -> Vector:
        """Return x, or its prox if the penalty is not finite at x."""
        return x if self.value(x) < math.inf else self.prox(x, self.step)

    def projected(self, x: Vector, g: Vector) -> Vector:
        """Return the gradient mapping, which takes the place of a box's projected gradient."""
        if not np.isfinite(v := x - self.step * g).all():
            return g
        return (x - self.prox(v, self.step)) / self.step


@dataclass(frozen=True)
class WithPenalty:
    """Has the value of the whole objective, and the gradient of its smooth part."""

    smooth: Objective
    penalty: Penalty

    def value(self, x: Vector) -> float:
        h = self.penalty.value(x)
        return h if h == math.inf else self.smooth.value(x) + h

    def gradient(self, x: Vector) -> Vector:
        return self.smooth.gradient(x)
