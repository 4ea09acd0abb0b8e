"""AdaGrad-Norm, of Ward, Wu and Bottou, "AdaGrad stepsizes" (2019)."""

import math
from dataclasses import dataclass

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import moved, norm
from plgd._solvers.batches import batch_option
from plgd._solvers.shared import delta_option, stop_factor_option


@dataclass(kw_only=True)
class AdagradNorm:
    """AdaGrad with one step size. It steps by −η·g/b, where b² is the sum of all ‖g‖² so far, and
    requires Δ, only to stop."""

    capabilities = Capabilities(takes_batches=True, requests_option="batch")
    eta: float = parameter(1.0, "η, about the length of the first step", above=0)
    b0: float = parameter(1e-10, "b₀, the initial value of b", above=0)
    batch: int = batch_option()
    delta: float = delta_option()
    stop_factor: float = stop_factor_option()

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        b, g, stop_at = self.b0, oracle.gradient(x), self.stop_factor * self.delta
        while monitor.accept(x, math.nan, g, math.nan, self.delta, stop_at):
            b = math.hypot(b, norm(g))
            x = moved(x, -self.eta / b, g)
            g = oracle.gradient(x)
