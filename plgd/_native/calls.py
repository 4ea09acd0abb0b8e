"""The compiled code that a solver in plain Python calls, for one answer at a time."""

import math
from dataclasses import dataclass

from plgd._core.contracts import Noise, Objective, Vector


@dataclass(kw_only=True)
class Calls:
    objective: Objective
    noise: Noise

    def value(self, x: Vector) -> float:
        return self.objective.value(x)

    def gradient(self, x: Vector) -> Vector:
        return self.objective.gradient(x)

    def noisy_gradient(self, x: Vector) -> Vector:
        return self.noise.gradient(self.objective, x)


@dataclass(kw_only=True)
class GivenGradient:
    """Hands a compiled noise model the gradient that Python code has computed."""

    g: Vector

    def value(self, x: Vector) -> float:
        return math.nan

    def gradient(self, x: Vector) -> Vector:
        return self.g.copy()
