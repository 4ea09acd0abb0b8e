"""The similar-triangles method and stop rule of Vasin, Gasnikov and Spokoiny (arXiv:2102.02921).

For convex f, with L = 2L_f, ‖x₀ − x*‖ ≤ R and weights Aₖ = Σ αⱼ, it stops at the first N with

    f(x_N) − f* ≤ (Δ²/L)·Σₖ Aₖ/A_N + 3RΔ + ε.

Until then the iterates stay within R of x*, and N ≤ √(2LR²/ε).
"""

import math
from dataclasses import dataclass

from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.status import Status
from plgd._core.vectors import moved
from plgd._solvers import shared


@dataclass(kw_only=True)
class SimilarTriangles:
    """Accelerated descent for convex f. It requires L and Δ, and f* and R for its own stop rule.

    Without f* and R it stops as `constant` does.
    """

    L: float = shared.lipschitz_option()
    delta: float = shared.delta_option()
    f_star: float = parameter(math.nan, "f*, the least value", supplied="f_star")
    radius: float = parameter(math.nan, "R, a bound on ‖x₀ − x*‖", at_least=0, supplied="radius")
    epsilon: float = parameter(0.0, "ε, the gap accepted on top of the noise's terms", at_least=0)
    stop_factor: float = shared.stop_factor_option()

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        L, delta = 2.0 * self.L, self.delta
        own_rule = self.stop_factor > 0.0 and math.isfinite(self.f_star + self.radius)
        stop_at = 0.0 if own_rule else self.stop_factor * delta
        query, z, A, sum_of_A = x, x, 0.0, 0.0
        g = oracle.gradient(x)
        running = monitor.accept(x, math.nan, g, L, delta, stop_at)
        while running:
            alpha = (0.5 + math.sqrt(0.25 + L * A)) / L
            share = alpha / (A + alpha)
            if A > 0.0:
                query = moved(x, share, moved(z, -1.0, x))
                g = oracle.gradient(query)
            z = moved(z, -alpha, g)
            x = moved(query, -share * alpha, g)
            A += alpha
            sum_of_A += A
            running = shared.accept_iterate(monitor, x, query, g, L, delta, stop_at)
            if running and own_rule:
                allowed = delta * delta / L * sum_of_A / A + 3.0 * self.radius * delta
                if oracle.value(x) - self.f_star <= allowed + self.epsilon:
                    monitor.end(Status.NOISE_FLOOR, delta)
                    running = False
