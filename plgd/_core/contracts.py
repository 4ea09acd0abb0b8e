"""What the layers know of each other.

Code behind these protocols runs as plain Python, and compiled: `plgd._native` reads the
annotations here and on the dataclasses that implement them.
"""

from collections.abc import Callable
from typing import Annotated, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Vector = Annotated[NDArray[np.float64], 1]
Matrix = Annotated[NDArray[np.float64], 2]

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


class Noise(Protocol):
    """Turns an objective's exact answers into the inexact ones that are served."""

    def value(self, objective: Objective, x: Vector) -> float: ...

    def gradient(self, objective: Objective, x: Vector) -> Vector: ...


class Oracle(Protocol):
    """All that a solver may ask. Each call is counted; once a budget is spent it answers NaN."""

    def value(self, x: Vector) -> float: ...

    def gradient(self, x: Vector) -> Vector: ...


def has_gradient(oracle: Oracle) -> bool:
    """False where only values are served. `gradient` then differences them, and each counts."""
    return not getattr(oracle, "values_only", False)


class Monitor(Protocol):
    """Where a solver reports x₀ and each accepted point, and learns whether to go on."""

    def accept(
        self, x: Vector, f: float, g: Vector, L: float, delta: float, stop_at: float
    ) -> bool:
        """False when the run has ended, by ‖g‖ ≤ `stop_at` or otherwise. Unknowns are NaN.

        A point whose gradient was not taken has an empty g.
        """

    def suffices(self, g: Vector, stop_at: float) -> bool:
        """Whether a point with this gradient would end the run in success."""

    def end(self, status: int, delta: float) -> None:
        """End the run for the solver's own reason, with its last word on Δ."""


class Observer(Protocol):
    """Sees each accepted point, off the clock."""

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None: ...

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        """Sees the returned point once more, when the run has ended."""


class Solver(Protocol):
    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None: ...
