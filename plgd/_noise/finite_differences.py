"""Gradients from differences of values."""

import math
from dataclasses import dataclass

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.clock import allow_interrupt
from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import scaled
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class FiniteDifferences(ValueNoise):
    """Differences of the served values; one gradient counts as one call. Δ is measured."""

    capabilities = Capabilities(differences_values=True)
    step: float = parameter(1e-6, "the step, times max(1, |xᵢ|)", at_least=1e-15)
    central: bool = parameter(False, "central differences in place of forward ones")

    def level(self) -> float:
        return math.nan

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        g, probe = np.empty(x.size), scaled(1.0, x)
        behind = math.nan if self.central else self.with_value_error(objective.value(x))
        for i in range(x.size):
            allow_interrupt()
            step = self.step * max(1.0, abs(x[i]))
            if self.central:
                probe[i] = x[i] - step
                behind = self.with_value_error(objective.value(probe))
            start = probe[i]
            probe[i] = x[i] + step
            g[i] = (self.with_value_error(objective.value(probe)) - behind) / (probe[i] - start)
            probe[i] = x[i]
        return g
