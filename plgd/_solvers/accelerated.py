"""Similar triangles with a search for L (Gasnikov and Nesterov, 2018), and the restart of
O'Donoghue and Candès (2015) whenever the momentum points uphill.

Without restarts or noise, a convex f has f(x_N) − f* ≤ 4L·‖x₀ − x*‖²/N², if L₀ ≤ 2L.
"""

import math
from dataclasses import dataclass

from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.status import Status
from plgd._core.vectors import dot, equal, moved, norm
from plgd._solvers import shared

# The factor is TFOCS's. A failed trial costs a gradient here, so halving L would double the work.
_L_SHRINKS_BY = 0.9


@dataclass(kw_only=True)
class Accelerated:
    """Accelerated gradient descent with an adaptive step. It requires Δ and δ."""

    delta: float = shared.delta_option()
    value_delta: float = shared.value_delta_option(supplied="value_delta")
    L0: float = shared.first_L_option()
    restart: bool = parameter(True, "drop the momentum when it points uphill")
    stop_factor: float = shared.stop_factor_option()

    def passes(self, f: float, f_next: float, g_norm: float, L: float) -> bool:
        """Return whether f(y + s) ≤ f(y) + ⟨g, s⟩ + L‖s‖²/2 + Δ‖s‖ + 2δ, for s = −g/L."""
        allowed = (self.delta - 0.5 * g_norm) * g_norm / L + 2.0 * self.value_delta
        return math.isfinite(f_next - f) and f_next - f <= allowed

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        # A sums the weights α, z takes the weighted gradient steps, and g is taken at `query`.
        L, A, z, stop_at = self.L0, 0.0, x, self.stop_factor * self.delta
        query, f, g = x, oracle.value(x), oracle.gradient(x)
        running, failures = monitor.accept(x, f, g, L, self.delta, stop_at), 0
        while running:
            alpha = (0.5 + math.sqrt(0.25 + L * A)) / L
            point = moved(x, alpha / (A + alpha), moved(z, -1.0, x))
            if not equal(point, query):
                query, f, g = point, oracle.value(point), oracle.gradient(point)
            x_next = moved(query, -1.0 / L, g)
            if monitor.suffices(g, stop_at) or self.passes(f, oracle.value(x_next), norm(g), L):
                uphill = self.restart and dot(g, moved(x_next, -1.0, x)) > 0.0
                if equal(x_next, x) and not monitor.suffices(g, stop_at):
                    break  # the step is too short to change x
                if uphill:
                    z, A = x_next, 0.0
                else:
                    z, A = moved(z, -alpha, g), A + alpha
                x, failures = x_next, 0
                running = shared.accept_iterate(monitor, x, query, g, L, self.delta, stop_at)
                L *= _L_SHRINKS_BY
            else:
                L, failures = 2.0 * L, failures + 1
                running = failures < shared.MAX_TRIALS and not equal(x_next, x) and math.inf > L
        monitor.end(Status.LINE_SEARCH_FAILED, self.delta)  # unless the run has ended already
