"""The error that slows descent most."""

from dataclasses import dataclass

from plgd._core.contracts import Objective, Vector
from plgd._core.vectors import norm, scaled
from plgd._noise.base import AbsoluteNoise


@dataclass(kw_only=True)
class Against(AbsoluteNoise):
    """Adds an error of length Δ that points against the gradient."""

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        g = objective.gradient(x)
        length = norm(g)
        if length == 0.0:
            return self.with_random_error(g, self.delta)
        return scaled(1.0 - self.delta / length, g)
