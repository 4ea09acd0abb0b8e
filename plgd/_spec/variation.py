"""Ways to pose any problem: from other starts, in other units, or with no gradient."""

from dataclasses import dataclass

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class Variation:
    start_spread: float = parameter(
        0.0, "each seed moves each xᵢ by up to this share of it, or of 1 where it is 0", at_least=0
    )
    unit_spread: float = parameter(
        0.0, "each seed rescales each variable by up to 10^± this", at_least=0, at_most=50
    )
    values_only: bool = parameter(
        False, "give solvers no gradient, so that they take finite differences"
    )
    reference: bool = False  # Serve the exact f and ∇f. Only the reference solves set this.

    def start(self, x0: Vector, rng: np.random.Generator) -> Vector:
        return x0 + self.start_spread * (abs(x0) + (x0 == 0)) * rng.uniform(-1, 1, x0.size)

    def units(self, n: int, rng: np.random.Generator) -> Vector:
        """Return u such that the solver's x stands for the problem's u·x."""
        return 10.0 ** (self.unit_spread * rng.uniform(-1, 1, n))
