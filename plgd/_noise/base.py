"""Noise on values, which every model can add, and the bases of the other models."""

from dataclasses import dataclass, field

from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import REQUIRED, parameter
from plgd._core.random import normals, uniforms
from plgd._core.vectors import moved, norm


@dataclass(kw_only=True)
class ValueNoise:
    """Exact gradients, and values off by a fresh uniform draw from ±δ."""

    value_delta: float = parameter(0.0, "δ, the bound on the value's error", at_least=0)
    # Two streams, so that asking for a value never changes the next gradient.
    value_key: int = field(default=0, init=False)
    gradient_key: int = field(default=1, init=False)
    value_draws: int = field(default=0, init=False)
    gradient_draws: int = field(default=0, init=False)

    def level(self) -> float:
        """The Δ that does not shrink with the gradient; NaN where it has to be measured."""
        return 0.0

    def relative_level(self, n: int) -> float:
        """The ratio in ‖g − ∇f‖ ≤ Δ + ratio·‖∇f‖, for n variables."""
        return 0.0

    def with_value_error(self, f: float) -> float:
        if self.value_delta == 0.0:
            return f
        self.value_draws += 1
        draw = float(uniforms(self.value_key, self.value_draws, 1)[0])
        return f + self.value_delta * (2.0 * draw - 1.0)

    def with_random_error(self, g: Vector, length: float) -> Vector:
        """g, moved by `length` in a fresh direction that is uniform on the sphere."""
        self.gradient_draws += 1
        draws = normals(self.gradient_key, self.gradient_draws, g.size)
        return moved(g, length / norm(draws), draws)

    def value(self, objective: Objective, x: Vector) -> float:
        return self.with_value_error(objective.value(x))

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        return objective.gradient(x)


@dataclass(kw_only=True)
class AbsoluteNoise(ValueNoise):
    delta: float = parameter(
        REQUIRED, "Δ, the length of the gradient's error", at_least=0, unless="delta_share"
    )
    delta_share: float = parameter(0.0, "or Δ as a share of ‖∇f(x₀)‖", at_least=0)

    def level(self) -> float:
        return self.delta
