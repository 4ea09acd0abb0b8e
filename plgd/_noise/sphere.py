"""The paper's noise."""

from dataclasses import dataclass

from plgd._core.contracts import Objective, Vector
from plgd._noise.base import AbsoluteNoise


@dataclass(kw_only=True)
class Sphere(AbsoluteNoise):
    """Adds Δ times a fresh unit vector, uniform on the sphere, as in the paper."""

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        return self.with_random_error(objective.gradient(x), self.delta)
