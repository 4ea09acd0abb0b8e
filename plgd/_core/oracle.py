"""The oracle of a study: an objective seen through noise, with every call counted."""

import math
from dataclasses import dataclass

from plgd._core.budget import Budget
from plgd._core.contracts import Noise, Objective, Vector
from plgd._core.vectors import scaled


@dataclass(kw_only=True)
class CountedOracle:
    objective: Objective
    noise: Noise
    budget: Budget

    def value(self, x: Vector) -> float:
        if not self.budget.allows_call():
            return math.nan
        self.budget.f_evals += 1
        return self.noise.value(self.objective, x)

    def gradient(self, x: Vector) -> Vector:
        if not self.budget.allows_call():
            return scaled(math.nan, x)
        self.budget.grad_evals += 1
        return self.noise.gradient(self.objective, x)
