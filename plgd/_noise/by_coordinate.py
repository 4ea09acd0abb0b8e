"""Noise that is far larger in some variables than in others."""

from dataclasses import dataclass

import numpy as np

from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import parameter
from plgd._core.random import normals
from plgd._core.vectors import moved, norm, product
from plgd._noise.base import AbsoluteNoise


@dataclass(kw_only=True)
class ByCoordinate(AbsoluteNoise):
    """Adds a fresh error of length Δ, which is largest in the first variable, least in the last."""

    decades: float = parameter(3.0, "the powers of ten between those two", at_least=0, at_most=100)

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        self.gradient_draws += 1
        deviations = 10.0 ** np.linspace(0.0, -self.decades, x.size)
        draws = product(deviations, normals(self.gradient_key, self.gradient_draws, x.size))
        return moved(objective.gradient(x), self.delta / norm(draws), draws)
