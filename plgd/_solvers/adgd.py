"""Algorithm 1 of Malitsky and Mishchenko, "Adaptive Gradient Descent without Descent" (2020)."""

import math
from dataclasses import dataclass

from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.status import Status
from plgd._core.vectors import moved, norm
from plgd._solvers.shared import MAX_TRIALS, delta_option, stop_factor_option


@dataclass(kw_only=True)
class AdaptiveGradientDescent:
    """Malitsky and Mishchenko's adaptive gradient descent. It requires Δ, only to stop."""

    first_step: float = parameter(1e-6, "λ₀, the first step size", above=0)
    delta: float = delta_option()
    stop_factor: float = stop_factor_option()

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        step, growth = self.first_step, math.inf
        g = oracle.gradient(x)
        while monitor.accept(x, math.nan, g, 0.5 / step, self.delta, self.stop_factor * self.delta):
            x_next = moved(x, -step, g)
            g_next = oracle.gradient(x_next)
            # Not in their paper: back away from a point whose gradient is not finite.
            for _ in range(MAX_TRIALS):
                if math.isfinite(norm(g_next)):
                    break
                step /= 2.0
                x_next = moved(x, -step, g)
                g_next = oracle.gradient(x_next)

            change = norm(moved(g_next, -1.0, g))
            local = norm(moved(x_next, -1.0, x)) / (2.0 * change) if change > 0.0 else math.inf
            next_step = min(math.sqrt(1.0 + growth) * step, local)
            if math.isinf(next_step):
                next_step = step  # both limits are infinite, and any step will do
            if not next_step > 0.0:
                monitor.end(Status.LINE_SEARCH_FAILED, self.delta)
                return
            x, g, step, growth = x_next, g_next, next_step, next_step / step
