"""The protocols through which problems, noise models, solvers and the monitor meet.

Their implementations run both as plain Python and compiled: `plgd._native` reads the
annotations here and on the dataclasses that implement them.
"""

from collections.abc import Callable
from typing import Annotated, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Vector = Annotated[NDArray[np.float64], 1]
Matrix = Annotated[NDArray[np.float64], 2]

# These columns of a trace say what was spent at a point, and so is no part of finding it. They are
# the gradients taken there just before it was reported, and the values taken after its own.
GRADIENTS_HERE, VALUES_SINCE = "gradients_here", "values_since"

_Function = TypeVar("_Function", bound=Callable[..., object])
JITABLE: list[Callable[..., object]] = []


def jitable(function: _Function) -> _Function:
    """Let compiled code call this function, without importing Numba here."""
    JITABLE.append(function)
    return function


class Objective(Protocol):
    """A function and its exact gradient."""

    def value(self, x: Vector) -> float: ...

    def gradient(self, x: Vector) -> Vector: ...


class ObjectiveWithByProduct(Protocol):
    """An objective that finds f on its way to the gradient, so that a trace gets f for nothing."""

    def value(self, x: Vector) -> float: ...

    def gradient(self, x: Vector) -> Vector: ...

    def gradient_and_value(self, x: Vector, value: Vector) -> Vector:
        """Return the gradient, and put f(x) in `value[0]`."""


class Noise(Protocol):
    """Turns an objective's exact answers into the inexact ones that are served."""

    def value(self, objective: Objective, x: Vector) -> float: ...

    def gradient(self, objective: Objective, x: Vector) -> Vector: ...


class Oracle(Protocol):
    """A solver's only view of the problem. It counts calls, and returns NaN past the budget."""

    def value(self, x: Vector) -> float: ...

    def gradient(self, x: Vector) -> Vector: ...


def has_gradient(oracle: Oracle) -> bool:
    """Return False if only values are served. `gradient` then takes counted differences of them."""
    return not getattr(oracle, "values_only", False)


class Monitor(Protocol):
    """Where a solver reports x₀ and each accepted point, and learns whether to go on."""

    def accept(
        self, x: Vector, f: float, g: Vector, L: float, delta: float, stop_at: float
    ) -> bool:
        """Record a point. Return False if the run has ended, by ‖g‖ ≤ `stop_at` or otherwise.

        Pass NaN for an f, L or Δ that is unknown, and an empty g if no gradient was taken at x.
        """

    def suffices(self, g: Vector, stop_at: float) -> bool:
        """Return whether a point with this gradient would meet a stop test."""

    def has_ended(self) -> bool:
        """Return whether the run is over, as it is once a budget has refused a call."""

    def end(self, status: int, delta: float) -> None:
        """End the run for the solver's own reason, with its final estimate of Δ."""


class Observer(Protocol):
    """Sees each accepted point, while the run's clock is paused."""

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None: ...

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        """See the returned point once more, after the run has ended."""


class Solver(Protocol):
    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None: ...
