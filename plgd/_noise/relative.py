"""An error that shrinks with the gradient, and so leaves no floor."""

from dataclasses import dataclass

from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import norm
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class Relative(ValueNoise):
    """Adds ratio·‖∇f‖ times a fresh unit vector. It leaves no noise floor."""

    ratio: float = parameter(0.1, "the error's length divided by ‖∇f‖", at_least=0)

    def relative_level(self, n: int) -> float:
        return self.ratio

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        g = objective.gradient(x)
        return self.with_random_error(g, self.ratio * norm(g))
