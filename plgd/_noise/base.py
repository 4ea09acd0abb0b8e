"""The base classes of the noise models. Every model can also add noise to values."""

from dataclasses import dataclass, field

from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import REQUIRED, parameter
from plgd._core.random import normals, uniforms
from plgd._core.vectors import moved, norm


@dataclass(kw_only=True)
class ValueNoise:
    """Leaves gradients exact, and adds a fresh uniform draw from ±δ to each value."""

    value_delta: float = parameter(0.0, "δ, the bound on the value's error", at_least=0)
    # Values and gradients have a random stream each, so a value never changes the next gradient.
    value_key: int = field(default=0, init=False)
    gradient_key: int = field(default=1, init=False)
    value_draws: int = field(default=0, init=False)
    gradient_draws: int = field(default=0, init=False)

    def level(self) -> float:
        """Return Δ, the error that does not shrink with ‖∇f‖, or NaN if it has to be measured."""
        return 0.0

    def relative_level(self, n: int) -> float:
        """Return the ratio in ‖g − ∇f‖ ≤ Δ + ratio·‖∇f‖, for n variables."""
        return 0.0

    def with_value_error(self, f: float) -> float:
        if self.value_delta == 0.0:
            return f
        self.value_draws += 1
        draw = float(uniforms(self.value_key, self.value_draws, 1)[0])
        return f + self.value_delta * (2.0 * draw - 1.0)

    def with_random_error(self, g: Vector, length: float) -> Vector:
        """Return g plus an error of this length, in a fresh direction uniform on the sphere."""
        self.gradient_draws += 1
        if length == 0.0:  # A study without noise has this model, and drawing would slow each step.
            return g
        draws = normals(self.gradient_key, self.gradient_draws, g.size)
        return moved(g, length / norm(draws), draws)

    def value(self, objective: Objective, x: Vector) -> float:
        return self.with_value_error(objective.value(x))

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        return objective.gradient(x)


@dataclass(kw_only=True)
class AbsoluteNoise(ValueNoise):
    """The base of the models whose gradient error has a length Δ that the config sets."""

    delta: float = parameter(
        REQUIRED, "Δ, the length of the gradient's error", at_least=0, unless="delta_share"
    )
    delta_share: float = parameter(
        0.0, "Δ as a fraction of ‖∇f(x₀)‖, in place of delta", at_least=0
    )

    def level(self) -> float:
        return self.delta
