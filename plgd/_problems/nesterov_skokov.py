"""Nesterov and Skokov's generalisation of Rosenbrock's valley."""

from dataclasses import dataclass

import numpy as np

from plgd._core.contracts import Vector, jitable
from plgd._core.vectors import add_to, dot, moved, product
from plgd._problems.properties import ProblemProperties, dimension_option


@jitable
def _residuals(x: Vector) -> Vector:
    """Return xᵢ₊₁ − 2xᵢ² + 1, which is 0 on the valley's floor."""
    return moved(x[1:], -2.0, product(x[:-1], x[:-1])) + 1.0


@dataclass(kw_only=True)
class NesterovSkokov:
    """A winding valley. It is ¼ (1 − x₁)² + Σ (xᵢ₊₁ − 2xᵢ² + 1)², from (−1, 1, ..., 1), and has
    no global L."""

    n: int = dimension_option(5, at_least=2)

    def build(self) -> ProblemProperties:
        return ProblemProperties(np.concatenate(([-1.0], np.ones(self.n - 1))), f_star=0.0)

    def value(self, x: Vector) -> float:
        residuals = _residuals(x)
        return 0.25 * (1.0 - x[0]) * (1.0 - x[0]) + dot(residuals, residuals)

    def gradient(self, x: Vector) -> Vector:
        residuals, g = _residuals(x), np.zeros(x.size)
        g[0] = 0.5 * (x[0] - 1.0)
        add_to(g[:-1], -8.0, product(x[:-1], residuals))
        add_to(g[1:], 2.0, residuals)
        return g
