"""Proximal gradient descent, and FISTA (Beck and Teboulle, 2009), for f + h.

Each step goes from a point y to x⁺ = prox(y − g/L, 1/L). The search for L uses the test of
Algorithm 1, whose L is half of this one. Then L(y − x⁺) − g is a subgradient of h at x⁺, so adding
the gradient at x⁺ gives a subgradient r of f + h, with an error of at most Δ. The stop tests use
‖r‖, which bounds the norm of the gradient mapping for every step. Without a penalty, r is g.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.penalty import PROX, identity
from plgd._core.status import Status
from plgd._core.vectors import dot, equal, norm
from plgd._solvers import shared

_NO_GRADIENT = np.empty(0)
_ROUNDING = 2.0**-50  # As a share of |f|, this much of a rise may be rounding.
_DECISIVE = 100.0  # Only a test whose margin is this many roundings shows that L could be lower.


@dataclass(kw_only=True)
class ProximalGradient:
    """Proximal gradient descent. It searches for L unless that is given, and requires Δ and δ."""

    capabilities = Capabilities(
        compiles=False, takes_prox=True, costs=(PROX,), reports_gradients=False
    )
    L: float = parameter(0.0, "the Lipschitz constant; 0 searches for it", at_least=0, supplied="L")
    L0: float = shared.first_L_option()
    delta: float = shared.delta_option()
    value_delta: float = shared.value_delta_option(supplied="value_delta")
    stop_factor: float = shared.stop_factor_option()
    gtol: float = parameter(0.0, "also stop at ‖r‖ ≤ gtol", at_least=0, supplied="gtol")
    rtol: float = parameter(
        0.0,
        "also stop at ‖r‖ ≤ rtol times the first step's gradient mapping",
        at_least=0,
        supplied="rtol",
    )
    prox: Callable[[Vector, float], Vector] = identity  # Whoever builds the run may set this.

    shrinks_L_by = 0.5

    def momentum(self, t: float, growth_of_L: float) -> tuple[float, float]:
        """Return the next t, and the share of the last step that leads from x to y."""
        return 1.0, 0.0

    def restarts(self, x: Vector, y: Vector, x_next: Vector) -> bool:
        return False

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        answers, L, floor = _Answers(oracle), self.L or self.L0, self.stop_factor * self.delta
        last_x, last_L, t, tolerance, failures = x, L, 0.0, math.nan, 0
        running = monitor.accept(x, math.nan, _NO_GRADIENT, L, self.delta, -1.0)
        while running:
            t_next, share = self.momentum(t, L / last_L)
            y = x + share * (x - last_x) if share else x
            g = answers.gradient(y)
            x_next = self.prox(y - g / L, 1 / L)
            f, passes, is_decisive = self._test(answers, y, g, x_next, L)
            if not passes or (failures and equal(x_next, y)):
                L, failures = 2 * L, failures + 1
                running = not (passes or monitor.has_ended()) and math.inf > L
                continue
            if y is not x or not equal(x_next, x):  # A fixed point is no step, and stops below.
                running = monitor.accept(x_next, f, _NO_GRADIENT, L, self.delta, -1.0)
            mapping = L * (y - x_next)
            if math.isnan(tolerance):
                unasked = shared.RTOL_WITHOUT_FLOOR * bool(
                    self.stop_factor and not (self.gtol or self.delta)
                )
                tolerance = max(self.gtol, (self.rtol or unasked) * norm(mapping))
            # With momentum, the gradient at x⁺ is a further call, so it waits until it may suffice.
            if running and (t_next == 1 or norm(mapping) <= max(floor, tolerance)):
                size = norm(mapping - g + answers.gradient(x_next))
                if size <= max(floor, tolerance):
                    status = Status.NOISE_FLOOR if 0 < floor >= size else Status.TOLERANCE
                    return monitor.end(status, self.delta)
            t = 0.0 if self.restarts(x, y, x_next) else t_next
            last_x, x, last_L, failures = x, x_next, L, 0
            L *= self.shrinks_L_by if is_decisive else 1.0
        monitor.end(Status.LINE_SEARCH_FAILED, self.delta)  # unless the run has ended already

    def _test(
        self, answers: "_Answers", y: Vector, g: Vector, x_next: Vector, L: float
    ) -> tuple[float, bool, bool]:
        """Test f(x⁺) ≤ f(y) + ⟨g, s⟩ + L‖s‖²/2 + Δ²/L + 2δ, for s = x⁺ − y, unless L is given.

        Return f(x⁺), whether it passes, and whether the values could have told if it did not.
        """
        if self.L:
            return math.nan, True, False
        f, f_next, s = answers.value(y), answers.value(x_next), x_next - y
        margin, rounding = L * dot(s, s) / 2, _ROUNDING * abs(f)
        allowed = dot(g, s) + margin + self.delta**2 / L + 2 * self.value_delta + rounding
        return f_next, -math.inf < f_next - f <= allowed, margin > _DECISIVE * rounding


@dataclass(kw_only=True)
class Fista(ProximalGradient):
    """Accelerated proximal gradient descent. It searches for L unless that is given, and requires Δ
    and δ."""

    restart: bool = parameter(False, "drop the momentum when it points uphill")

    # A failed trial costs a gradient here, so halving L would double the work.
    shrinks_L_by = 0.9

    def momentum(self, t: float, growth_of_L: float) -> tuple[float, float]:
        """With the growth of L in it, as Scheinberg, Goldfarb and Bai (2014) have, L may fall."""
        t_next = (1 + math.sqrt(1 + 4 * growth_of_L * t * t)) / 2
        return t_next, max(t - 1, 0.0) / t_next

    def restarts(self, x: Vector, y: Vector, x_next: Vector) -> bool:
        """This is the test of O'Donoghue and Candès (2015)."""
        return self.restart and dot(y - x_next, x_next - x) > 0


class _Answers:
    """Keeps the answers that a step may need again, so that none is paid for twice."""

    def __init__(self, oracle: Oracle) -> None:
        self._oracle = oracle
        self._values: list[tuple[Vector, float]] = []
        self._gradient = _NO_GRADIENT, _NO_GRADIENT

    def value(self, x: Vector) -> float:
        known = [pair for pair in self._values if pair[0] is x] or [(x, self._oracle.value(x))]
        self._values = [*self._values[-1:], *known[:1]]
        return known[0][1]

    def gradient(self, x: Vector) -> Vector:
        if self._gradient[0] is not x:
            self._gradient = x, self._oracle.gradient(x)
        return self._gradient[1]
