"""The layers between a problem and a solver, where a run cannot be compiled.

From the inside out they are the problem's own answers, `WithNoise`, `InUnits`, and the oracle that
counts the calls.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from plgd._core.box import Box
from plgd._core.contracts import Noise, Objective, Vector
from plgd._core.differences import Differences
from plgd._core.oracle import CountedOracle


@dataclass(frozen=True)
class WithNoise:
    objective: Objective
    noise: Noise

    def value(self, x: Vector) -> float:
        return self.noise.value(self.objective, x)

    def gradient(self, x: Vector) -> Vector:
        return self.noise.gradient(self.objective, x)


@dataclass(frozen=True)
class InUnits:
    """The function x ↦ f(units·x)."""

    objective: Objective
    units: Vector
    box: Box | None  # In the problem's own units.

    def _in_own_units(self, x: Vector) -> Vector:
        # Rounding in the product could leave a point just outside its bounds.
        return self.box.clip(self.units * x) if self.box else self.units * x

    def value(self, x: Vector) -> float:
        return self.objective.value(self._in_own_units(x))

    def gradient(self, x: Vector) -> Vector:
        return self.units * self.objective.gradient(self._in_own_units(x))


@dataclass(kw_only=True)
class GradientOracle(CountedOracle):
    """Keeps the last gradient that it served, so that the recorder can measure its error."""

    values_only: ClassVar[bool] = False
    last_served: tuple[Vector, Vector] | None = None  # x and g

    def gradient(self, x: Vector) -> Vector:
        g = super().gradient(x)
        if np.isfinite(g).all():
            self.last_served = x.copy(), g.copy()
        return g


@dataclass(kw_only=True)
class ValuesOracle(GradientOracle):
    """Serves only values. A gradient is the forward differences that `minimize` would take."""

    values_only: ClassVar[bool] = True
    # Maps a point's hash to the count of values when it was first asked. The recorder clears it.
    first_asked_at: dict[int, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._differences = Differences(self.value, central=False, step=0.0)
        self._last_point, self._last_value = b"", math.nan

    def value(self, x: Vector) -> float:
        self._last_point, self._last_value = x.tobytes(), super().value(x)
        self.first_asked_at.setdefault(hash(self._last_point), self.budget.f_evals)
        return self._last_value

    def gradient(self, x: Vector) -> Vector:
        f = self._last_value if x.tobytes() == self._last_point else self.value(x)
        return self._differences.gradient(x, f)
