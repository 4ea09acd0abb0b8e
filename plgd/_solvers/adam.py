"""Adam, of Kingma and Ba (2015), with a tail average of its iterates.

They suggest an exponential moving average instead. `tail_average.py` says what this one is.
"""

import math
from dataclasses import dataclass

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._solvers import shared
from plgd._solvers.batches import batch_option
from plgd._solvers.tail_average import empty_tail, with_point


@dataclass(kw_only=True)
class Adam:
    """Adam. By default it averages its later iterates, and requires Δ, only to stop.

    The mean keeps improving below the noise floor, so by default a budget ends a noisy run.
    """

    capabilities = Capabilities(spends_its_budget=True, takes_batches=True, requests_option="batch")
    step: float = parameter(0.001, "α, about how far a step moves each variable", above=0)
    beta1: float = parameter(0.9, "β₁, the memory of the gradients' mean", at_least=0, below=1)
    beta2: float = parameter(0.999, "β₂, the memory of their squares' mean", at_least=0, below=1)
    epsilon: float = parameter(1e-8, "ε, which is added to the root of that mean", above=0)
    tail: bool = parameter(True, "average roughly the last half of the iterates")
    batch: int = batch_option()
    delta: float = shared.delta_option()
    stop_factor: float = shared.stop_factor_option(0.0)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        mean_g, mean_square, average = np.zeros(x.size), np.zeros(x.size), empty_tail(x)
        g, stop_at = oracle.gradient(x), self.stop_factor * self.delta
        running = monitor.accept(x, math.nan, g, math.nan, self.delta, stop_at)
        while running:
            if average.points > 0:
                g = oracle.gradient(x)
            k = average.points + 1
            mean_g = self.beta1 * mean_g + (1.0 - self.beta1) * g
            mean_square = self.beta2 * mean_square + (1.0 - self.beta2) * g * g
            scale = np.sqrt(mean_square / (1.0 - self.beta2**k)) + self.epsilon
            query, x = x, x - self.step / (1.0 - self.beta1**k) * mean_g / scale
            average = with_point(average, x)
            point = average.mean if self.tail else x
            running = shared.accept_iterate(monitor, point, query, g, math.nan, self.delta, stop_at)
