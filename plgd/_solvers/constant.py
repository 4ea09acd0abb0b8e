"""Gradient descent with the constant step 1/L."""

import math
from dataclasses import dataclass

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.vectors import moved
from plgd._solvers.shared import delta_option, lipschitz_option, stop_factor_option


@dataclass(kw_only=True)
class Constant:
    """Gradient descent with a constant step. The step is 1/L, and it requires L and Δ."""

    capabilities = Capabilities(spends_its_budget=True)
    L: float = lipschitz_option()
    delta: float = delta_option()
    stop_factor: float = stop_factor_option()

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        g = oracle.gradient(x)
        while monitor.accept(x, math.nan, g, self.L, self.delta, self.stop_factor * self.delta):
            x = moved(x, -1.0 / self.L, g)
            g = oracle.gradient(x)
