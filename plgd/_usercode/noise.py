"""A user's noise model: a function that takes the gradient and returns the one that is served."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Objective, Vector
from plgd._core.seeded import with_rng
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class UserNoise(ValueNoise):
    capabilities = Capabilities(compiles=False)
    function: Callable[..., Any]
    options: dict[str, Any]

    @cached_property
    def _call(self) -> Callable[[Vector, Vector], Any]:
        function = with_rng(self.function, np.random.default_rng(self.gradient_key))
        if "x" in list(inspect.signature(self.function).parameters)[1:]:
            return lambda g, x: function(g, x=x.copy(), **self.options)
        return lambda g, _: function(g, **self.options)

    def level(self) -> float:
        return math.nan

    def served(self, g: Vector, x: Vector) -> Vector:
        return as_vector(self._call(g.copy(), x), x.size, "the gradient that the noise returned")

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        return self.served(objective.gradient(x), x)
