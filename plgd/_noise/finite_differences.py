"""Gradients from differences of values."""

import math
from dataclasses import dataclass

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Objective, Vector
from plgd._core.differences import fixed_step_gradient
from plgd._core.parameters import parameter
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class FiniteDifferences(ValueNoise):
    """Takes differences of the noisy values. A gradient counts as one call, and Δ is measured."""

    capabilities = Capabilities(differences_values=True, asks_only_at_x=False)
    step: float = parameter(1e-6, "the step, times max(1, |xᵢ|)", at_least=1e-15)
    central: bool = parameter(False, "central differences in place of forward ones")

    def level(self) -> float:
        return math.nan

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        return fixed_step_gradient(self, objective, x, self.step, self.central)
