"""A user's noise model: a function that takes the gradient and returns the one that is served."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.contracts import Objective, Vector
from plgd._core.seeded import with_rng
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class UserNoise(ValueNoise):
    function: Callable[..., Any]
    options: dict[str, Any]

    @classmethod
    def from_parameters(cls, function: Callable[..., Any], values: Mapping[str, Any]) -> Self:
        """Give the function the values that it names. The others set the noise on f."""
        named = inspect.signature(function).parameters
        options = {name: value for name, value in values.items() if name in named}
        others = {name: value for name, value in values.items() if name not in named}
        return cls(function=function, options=options, **others)

    @cached_property
    def _call(self) -> Callable[[Vector, Vector], Any]:
        function = with_rng(self.function, np.random.default_rng(self.gradient_key))
        if "x" in list(inspect.signature(self.function).parameters)[1:]:
            return lambda g, x: function(g, x=x.copy(), **self.options)
        return lambda g, _: function(g, **self.options)

    def level(self) -> float:
        return math.nan

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        served = self._call(objective.gradient(x).copy(), x)
        return as_vector(served, x.size, "the gradient that the noise returned")
