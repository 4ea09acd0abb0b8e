"""Ways to pose any problem: from other starts, in other units, or with no gradient."""

import zlib
from dataclasses import dataclass

from plgd._core.contracts import Vector
from plgd._core.parameters import parameter
from plgd._core.seeded import stream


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

    def start(self, x0: Vector, seed: int, name: str) -> Vector:
        """Return this seed's start. The problem's `name` gives each problem its own draws."""
        if not self.start_spread:
            return x0
        draws = stream(seed, "start", zlib.crc32(name.encode())).uniform(-1, 1, x0.size)
        return x0 + self.start_spread * (abs(x0) + (x0 == 0)) * draws

    def units(self, n: int, seed: int, name: str) -> Vector | None:
        """Return u such that the solver's x stands for the problem's u·x, or None for u = 1."""
        if not self.unit_spread:
            return None
        draws = stream(seed, "units", zlib.crc32(name.encode())).uniform(-1, 1, n)
        return 10.0 ** (self.unit_spread * draws)
