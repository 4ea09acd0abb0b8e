"""Stochastic gradient descent with the averaging of Polyak and Juditsky (1992)."""

import math
from dataclasses import dataclass

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import moved
from plgd._solvers import shared
from plgd._solvers.batches import batch_option
from plgd._solvers.tail_average import empty_tail, with_point


@dataclass(kw_only=True)
class AveragedSgd:
    """Stochastic gradient descent with averaged iterates. It steps by −g/(L·kᵈ), and requires L
    and Δ.

    The mean keeps improving below the noise floor, so by default a budget ends a noisy run.
    """

    capabilities = Capabilities(spends_its_budget=True, takes_batches=True, requests_option="batch")
    L: float = shared.lipschitz_option()
    decay: float = parameter(0.5, "d, the exponent of the step's decay", at_least=0, at_most=1)
    tail: bool = parameter(False, "average only roughly the last half of the iterates")
    batch: int = batch_option()
    delta: float = shared.delta_option()
    stop_factor: float = shared.stop_factor_option(0.0)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        mean, steps, stop_at = x, 0, self.stop_factor * self.delta
        g, last_half = oracle.gradient(x), empty_tail(x)
        running = monitor.accept(x, math.nan, g, self.L, self.delta, stop_at)
        while running:
            if steps > 0:
                g = oracle.gradient(x)
            steps += 1
            query, x = x, moved(x, -1.0 / (self.L * steps**self.decay), g)
            if self.tail:
                last_half = with_point(last_half, x)
                mean = last_half.mean
            else:
                mean = moved(mean, 1.0 / steps, moved(x, -1.0, mean))
            running = shared.accept_iterate(monitor, mean, query, g, self.L, self.delta, stop_at)
