"""Stochastic gradient descent, with Polyak's momentum and with clipping."""

import math
from dataclasses import dataclass

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.vectors import moved, norm, scaled
from plgd._solvers import shared
from plgd._solvers.batches import batch_option


@dataclass(kw_only=True)
class Sgd:
    """Stochastic gradient descent with a fixed step. It has no stop rule, so a budget ends it.

    It sets v = momentum·v + g, and then x = x − step·v.
    """

    capabilities = Capabilities(spends_its_budget=True, takes_batches=True, requests_option="batch")
    step: float = parameter(0.01, "the step size", above=0)
    momentum: float = parameter(0.0, "the share of the last step that is kept", at_least=0, below=1)
    clip: float = parameter(0.0, "cut each gradient to this length; 0 does not", at_least=0)
    batch: int = batch_option()

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        velocity, g, is_first = np.zeros(x.size), oracle.gradient(x), True
        running = monitor.accept(x, math.nan, g, math.nan, math.nan, -1.0)
        while running:
            if not is_first:
                g = oracle.gradient(x)
            length, is_first = norm(g), False
            share = self.clip / length if 0.0 < self.clip < length else 1.0
            velocity = moved(scaled(self.momentum, velocity), share, g)
            query, x = x, moved(x, -self.step, velocity)
            running = shared.accept_iterate(monitor, x, query, g, math.nan, math.nan, -1.0)
