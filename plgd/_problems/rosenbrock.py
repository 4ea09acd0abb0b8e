"""Rosenbrock's valley."""

from dataclasses import dataclass

import numpy as np

from plgd._core.contracts import Vector, jitable
from plgd._core.vectors import add_to, dot, moved, product
from plgd._problems.properties import ProblemProperties, dimension_option


@jitable
def _residuals(x: Vector) -> Vector:
    """Return xᵢ₊₁ − xᵢ², which is 0 on the valley's floor."""
    return moved(x[1:], -1.0, product(x[:-1], x[:-1]))


@dataclass(kw_only=True)
class Rosenbrock:
    """A curved valley. It is Σ 100 (xᵢ₊₁ − xᵢ²)² + (1 − xᵢ)², from (−1.2, 1, −1.2, ...), and has
    no global L."""

    n: int = dimension_option(2, at_least=2)

    def build(self) -> ProblemProperties:
        return ProblemProperties(np.resize([-1.2, 1.0], self.n), f_star=0.0)

    def value(self, x: Vector) -> float:
        residuals, offset = _residuals(x), x[:-1] - 1.0
        return 100.0 * dot(residuals, residuals) + dot(offset, offset)

    def gradient(self, x: Vector) -> Vector:
        residuals, g = _residuals(x), np.zeros(x.size)
        add_to(g[:-1], 2.0, x[:-1] - 1.0)
        add_to(g[:-1], -400.0, product(x[:-1], residuals))
        add_to(g[1:], 200.0, residuals)
        return g
