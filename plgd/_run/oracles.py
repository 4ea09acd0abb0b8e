"""What a solver is served where that is more than an exact problem with one of our noises."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from plgd._core.box import Box
from plgd._core.contracts import Noise, Objective, Vector
from plgd._core.differences import Differences
from plgd._core.oracle import CountedOracle


@dataclass(frozen=True)
class Noisy:
    objective: Objective
    noise: Noise

    def value(self, x: Vector) -> float:
        return self.noise.value(self.objective, x)

    def gradient(self, x: Vector) -> Vector:
        return self.noise.gradient(self.objective, x)


@dataclass(frozen=True)
class _InUnits:
    objective: Objective
    units: Vector
    box: Box | None

    def _own(self, x: Vector) -> Vector:
        return self.box.clip(self.units * x) if self.box else self.units * x  # against rounding

    def value(self, x: Vector) -> float:
        return self.objective.value(self._own(x))

    def gradient(self, x: Vector) -> Vector:
        return self.units * self.objective.gradient(self._own(x))


def in_units(objective: Objective, units: Vector | None, box: Box | None) -> Objective:
    return objective if units is None else _InUnits(objective, units, box)


@dataclass(kw_only=True)
class NotingOracle(CountedOracle):
    """Keeps the last gradient that it served, whose error is then the one that is measured."""

    values_only: ClassVar[bool] = False
    last: tuple[Vector, Vector] | None = None  # x and g

    def gradient(self, x: Vector) -> Vector:
        g = super().gradient(x)
        if np.isfinite(g).all():
            self.last = x.copy(), g.copy()
        return g


@dataclass(kw_only=True)
class ValuesOracle(NotingOracle):
    """Serves values. A gradient is the forward differences that `minimize` would take."""

    values_only: ClassVar[bool] = True
    # By the hash of a point, the count of values when it was first asked. The recorder clears it.
    asked_at: dict[int, int] = field(default_factory=dict)
    _latest: tuple[bytes, float] = (b"", math.nan)

    def __post_init__(self) -> None:
        self._differences = Differences(self.value, central=False, step=0.0)

    def value(self, x: Vector) -> float:
        self._latest = x.tobytes(), super().value(x)
        self.asked_at.setdefault(hash(self._latest[0]), self.budget.f_evals)
        return self._latest[1]

    def gradient(self, x: Vector) -> Vector:
        f = self._latest[1] if x.tobytes() == self._latest[0] else self.value(x)
        return self._differences.gradient(x, f)
