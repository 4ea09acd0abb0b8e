"""Errors whose length has no bound. Their coordinates are independent, and Δ is a mean size."""

import math
from dataclasses import dataclass

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import parameter
from plgd._core.random import normals, uniforms
from plgd._core.vectors import moved
from plgd._noise.base import AbsoluteNoise


@dataclass(kw_only=True)
class Gaussian(AbsoluteNoise):
    """Adds a fresh normal vector. The root mean square of its length is Δ."""

    capabilities = Capabilities(is_bounded=False)

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        self.gradient_draws += 1
        draws = normals(self.gradient_key, self.gradient_draws, x.size)
        return moved(objective.gradient(x), self.delta / math.sqrt(x.size), draws)


@dataclass(kw_only=True)
class StudentT(AbsoluteNoise):
    """Adds a fresh vector with heavy tails. The root mean square of its length is Δ, if it has one.

    With a freedom of 2 or less it has none, and each coordinate is Δ/√n times Student's t.
    """

    capabilities = Capabilities(is_bounded=False)
    freedom: float = parameter(3.0, "the degrees of freedom", at_least=0.5)

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        self.gradient_draws += 1
        n, freedom = x.size, self.freedom
        # This is Bailey's (1994) counterpart of the Box–Muller transform.
        draws = uniforms(self.gradient_key, 2 * n * self.gradient_draws, 2 * n)
        radii = np.sqrt(freedom * np.expm1(-2.0 / freedom * np.log(draws[:n])))
        variance = freedom / (freedom - 2.0) if freedom > 2.0 else 1.0
        scale = self.delta / math.sqrt(n * variance)
        return moved(objective.gradient(x), scale, radii * np.cos(2.0 * np.pi * draws[n:]))
