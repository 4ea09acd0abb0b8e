"""Algorithm 1 of the paper, with the test it prints and with the test most of its tables ran."""

import math
from dataclasses import dataclass

from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._solvers import shared
from plgd._solvers.shared import MAX_TRIALS, try_step


@dataclass(kw_only=True)
class AdaptiveL:
    """Gradient descent that adapts its step. It is Algorithm 1 as printed, and requires Δ and δ."""

    delta: float = shared.delta_option()
    value_delta: float = shared.value_delta_option(supplied="value_delta")
    L0: float = shared.first_L_option()
    L_min: float = shared.least_L_option()
    stop_factor: float = shared.stop_factor_option()

    def allowed_rise(self, L: float, length: float) -> float:
        """Return the right side of step 3's test: L‖s‖² + Δ²/(2L) + 2δ."""
        return L * length * length + self.delta * self.delta / (2.0 * L) + 2.0 * self.value_delta

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        L = self.L0
        f = oracle.value(x)
        g = oracle.gradient(x)
        while monitor.accept(x, f, g, L, self.delta, self.stop_factor * self.delta):
            # The paper's runs halve L before the first step too.
            L = max(L / 2.0, self.L_min)
            found = False
            for _ in range(MAX_TRIALS):
                trial = try_step(oracle, x, f, g, L)
                if not trial.moves:
                    break
                if trial.rise <= self.allowed_rise(L, trial.length):
                    g_next = oracle.gradient(trial.x)
                    # Not in the paper: a gradient that is not finite fails the step as well.
                    if math.isfinite(norm(g_next)):
                        x, f, g, found = trial.x, trial.f, g_next, True
                        break
                L *= 2.0
            if not found:
                monitor.end(Status.LINE_SEARCH_FAILED, self.delta)


@dataclass(kw_only=True)
class AdaptiveLLinear(AdaptiveL):
    """Gradient descent that adapts its step. It is Algorithm 1 as the paper's Tables 1, 2, 4 and 5
    ran it, and requires Δ."""

    value_delta: float = shared.value_delta_option(supplied=None)

    def allowed_rise(self, L: float, length: float) -> float:
        """Return the right side of Algorithm 2's test with the true Δ: L‖s‖²/2 + Δ‖s‖ + 2δ."""
        return 0.5 * L * length * length + self.delta * length + 2.0 * self.value_delta
