"""The top-k compressor (Stich, Cordonnier and Jaggi, 2018)."""

import math
from dataclasses import dataclass

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Objective, Vector
from plgd._core.parameters import parameter
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class TopK(ValueNoise):
    """Keeps the gradient's k largest entries. It leaves no noise floor."""

    capabilities = Capabilities(compiles=False)
    k: int = parameter(0, "number of entries kept; 0 uses share instead", at_least=0)
    share: float = parameter(0.25, "fraction of entries kept, rounded up", above=0, at_most=1)

    def entries_kept(self, n: int) -> int:
        return min(self.k, n) or max(math.ceil(round(self.share * n, 9)), 1)

    def relative_level(self, n: int) -> float:
        return math.sqrt(1.0 - self.entries_kept(n) / n)

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        g = objective.gradient(x).copy()
        g[np.argsort(np.abs(g), kind="stable")[: -self.entries_kept(g.size)]] = 0.0
        return g
