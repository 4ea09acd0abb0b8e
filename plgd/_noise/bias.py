"""An error that repeating the call does not reveal."""

from dataclasses import dataclass

from plgd._core.contracts import Objective, Vector
from plgd._core.random import direction
from plgd._core.vectors import moved
from plgd._noise.base import AbsoluteNoise


@dataclass(kw_only=True)
class Bias(AbsoluteNoise):
    """Adds the same error of length Δ every time. The seed picks its direction."""

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        return moved(objective.gradient(x), self.delta, direction(self.gradient_key, 0, x.size))
