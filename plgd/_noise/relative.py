"""An error that shrinks with the gradient, and so leaves no floor."""

from dataclasses import dataclass

from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import norm, scaled
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class Relative(ValueNoise):
    """Adds an error of length ratio·‖∇f‖, at random or against ∇f. It leaves no noise floor."""

    ratio: float = parameter(0.1, "the error's length divided by ‖∇f‖", at_least=0)
    against: bool = parameter(
        False, "point the error against the gradient, which is the worst case"
    )

    def relative_level(self, n: int) -> float:
        return self.ratio

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        g = objective.gradient(x)
        if self.against:
            return scaled(1.0 - self.ratio, g)
        return self.with_random_error(g, self.ratio * norm(g))
