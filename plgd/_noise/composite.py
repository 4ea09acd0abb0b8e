"""Absolute plus relative error, as in Vasin and Gasnikov (arXiv:2603.12376)."""

from dataclasses import dataclass

from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import norm
from plgd._noise.base import AbsoluteNoise


@dataclass(kw_only=True)
class Composite(AbsoluteNoise):
    """Adds Δ + ratio·‖∇f‖ times a fresh unit vector."""

    ratio: float = parameter(0.1, "the part of the error that is relative to ‖∇f‖", at_least=0)

    def relative_level(self, n: int) -> float:
        return self.ratio

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        g = objective.gradient(x)
        return self.with_random_error(g, self.delta + self.ratio * norm(g))
