"""The compressor of QSGD (Alistarh, Grubic, Li, Tomioka and Vojnovic, 2017)."""

import math
from dataclasses import dataclass

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import parameter
from plgd._core.random import uniforms
from plgd._core.vectors import norm
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class Quantise(ValueNoise):
    """Rounds entries at random, without bias, to multiples of ‖∇f‖/levels. It leaves no floor."""

    capabilities = Capabilities(compiles=False)
    levels: int = parameter(16, "number of intervals from 0 to ‖∇f‖", at_least=1, at_most=2**52)

    def relative_level(self, n: int) -> float:
        return math.sqrt(n) / self.levels  # no entry moves by more than one step

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        g = objective.gradient(x)
        step = norm(g) / self.levels
        self.gradient_draws += 1
        draws = uniforms(self.gradient_key, self.gradient_draws * g.size, g.size)
        return step * np.floor(g / step + draws) if step > 0.0 else g
