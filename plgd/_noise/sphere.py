"""The paper's noise."""

from dataclasses import dataclass

from plgd._core.contracts import Objective, Vector
from plgd._noise.base import SetLevel


@dataclass(kw_only=True)
class Sphere(SetLevel):
    """Adds Δ times a fresh unit vector, uniform on the sphere. The paper's noise."""

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        return self.pushed(objective.gradient(x), self.delta)
