"""Algorithm 2 of the paper, with the two variants of its Remark 2."""

import math
from dataclasses import dataclass

from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._solvers import shared
from plgd._solvers.shared import Trial, try_step


@dataclass(kw_only=True)
class AdaptiveLDelta:
    """Gradient descent that adapts its step and estimates the noise. It is the paper's
    Algorithm 2, and requires neither L nor Δ."""

    L0: float = shared.first_L_option()
    L_min: float = shared.least_L_option()
    delta0: float = parameter(1e-4, "Δ₀, the first guess at Δ", above=0)
    delta_min: float = parameter(1e-12, "the least estimate of Δ", above=0)
    value_delta: float = shared.value_delta_option(supplied=None)
    tau: float = parameter(1.0, "a failed step multiplies Δ by 2^tau", at_least=1, at_most=100)
    stop_factor: float = shared.stop_factor_option()

    def least_delta(self, trial: Trial, L: float) -> float:
        """Return the least Δ with f(x₊) ≤ f(x) + ⟨g, s⟩ + Δ‖s‖ + L‖s‖²/2 + 2δ, or NaN if none."""
        if trial.length == 0.0:
            return math.nan
        # Remark 2 adds δ, but two values that are each off by δ need 2δ, as in Algorithm 1.
        return (trial.rise - 2.0 * self.value_delta) / trial.length - 0.5 * L * trial.length

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        L, delta = self.L0, self.delta0
        largest_delta = self.delta_min  # of the Δ_j so far; Δ₀ is not among them
        stop_at = -1.0  # the stop test starts after the first step
        f = oracle.value(x)
        g = oracle.gradient(x)
        while monitor.accept(x, f, g, L, delta, stop_at):
            # Steps 2 to 4: raise L and Δ together until the test holds.
            L = max(L / 2.0, self.L_min)
            trial = try_step(oracle, x, f, g, L)
            while not self.least_delta(trial, L) <= delta:
                # Not in the paper: a value that is not finite is no evidence of noise.
                not_finite = math.isnan(trial.rise)
                L, delta = 2.0 * L, delta if not_finite else 2.0**self.tau * delta
                trial = try_step(oracle, x, f, g, L)
                # The length is 0 once L overflows, so this loop always ends.
                if trial.length == 0.0 or (not_finite and not trial.moves):
                    monitor.end(Status.LINE_SEARCH_FAILED, largest_delta)
                    return

            # Step 5: keep only as much Δ as this step or an earlier one needed.
            delta = largest_delta = max(self.least_delta(trial, L), largest_delta)
            stop_at = self.stop_factor * delta

            # Steps 6 and 7: lengthen the step while the test holds, and take the last that passed.
            while self.L_min < L:
                lower_L = max(L / 2.0, self.L_min)
                longer = try_step(oracle, x, f, g, lower_L)
                if not self.least_delta(longer, lower_L) <= delta:
                    break
                L, trial = lower_L, longer

            # Not in the paper: back away from a point whose gradient is not finite.
            g_next = oracle.gradient(trial.x)
            while not math.isfinite(norm(g_next) + trial.f):
                L *= 2.0
                trial = try_step(oracle, x, f, g, L)
                if not trial.moves:
                    monitor.end(Status.LINE_SEARCH_FAILED, delta)
                    return
                g_next = oracle.gradient(trial.x)
            x, f, g = trial.x, trial.f, g_next
