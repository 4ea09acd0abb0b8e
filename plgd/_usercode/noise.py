"""A user's noise model: a function that takes the gradient and returns the one that is served."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.contracts import Objective, Vector
from plgd._core.costs import Charge, no_charge, with_charge
from plgd._core.requests import Receiver
from plgd._core.seeded import with_rng
from plgd._core.signatures import signature_of
from plgd._noise.base import ValueNoise


@dataclass(kw_only=True)
class UserNoise(ValueNoise):
    name: str
    function: Callable[..., Any]
    options: dict[str, Any]
    charge: Charge = no_charge

    @classmethod
    def from_parameters(
        cls, name: str, function: Callable[..., Any], values: Mapping[str, Any]
    ) -> Self:
        """Give the function the values that it names. The others set the noise on f."""
        named = signature_of(function).parameters
        options = {key: value for key, value in values.items() if key in named}
        others = {key: value for key, value in values.items() if key not in named}
        return cls(name=name, function=function, options=options, **others)

    @cached_property
    def receiver(self) -> Receiver:
        function = with_rng(self.function, np.random.default_rng(self.gradient_key))
        # A `charge` that the config sets is among the options, and so replaces this one.
        function = partial(with_charge(function, self.charge), **self.options)
        return Receiver(f"the noise model {self.name}", function, given=["x"])

    @cached_property
    def _takes_x(self) -> bool:
        return "x" in list(signature_of(self.function).parameters)[1:]

    def level(self) -> float:
        return math.nan

    def gradient(self, objective: Objective, x: Vector) -> Vector:
        g, receiver = objective.gradient(x).copy(), self.receiver
        at = {"x": x.copy()} if self._takes_x else {}
        served = receiver.function(g, **at, **receiver.request)
        return as_vector(served, x.size, "the gradient that the noise returned")
