"""The layers between a problem and a solver, where a run cannot be compiled.

From the inside out they are the problem's own answers, `WithNoise`, `InUnits`, and the oracle that
counts the calls.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, ClassVar

from plgd._core.box import Box
from plgd._core.contracts import Noise, Objective, Vector
from plgd._core.costs import CostBudget, Costs, difference
from plgd._core.differences import Differences
from plgd._core.oracle import CountedOracle
from plgd._core.vectors import norm


@dataclass(frozen=True)
class WithNoise:
    objective: Objective
    noise: Noise

    def value(self, x: Vector) -> float:
        return self.noise.value(self.objective, x)

    def gradient(self, x: Vector) -> Vector:
        return self.noise.gradient(self.objective, x)


@dataclass(frozen=True)
class InUnits:
    """The function x ↦ f(units·x)."""

    objective: Objective
    units: Vector
    box: Box | None  # In the problem's own units.

    def _in_own_units(self, x: Vector) -> Vector:
        # Rounding in the product could leave a point just outside its bounds.
        return self.box.clip(self.units * x) if self.box else self.units * x

    def value(self, x: Vector) -> float:
        return self.objective.value(self._in_own_units(x))

    def gradient(self, x: Vector) -> Vector:
        return self.units * self.objective.gradient(self._in_own_units(x))


@dataclass(kw_only=True)
class GradientOracle(CountedOracle):
    """Keeps the last gradient that it served, so that the recorder can measure its error."""

    budget: CostBudget
    values_only: ClassVar[bool] = False
    last_served: tuple[Vector, Vector] | None = None  # x and g
    _charged_point: bytes = b""
    _charged_there: Counter[str] = field(default_factory=Counter)

    def value(self, x: Vector) -> float:
        before, f = self.budget.costs, super().value(x)
        if self.budget.costs is not before:
            charged = difference(self.budget.costs, before)
            self.budget.charged_for_values.update(name for name in charged if charged[name])
        return f

    def gradient(self, x: Vector) -> Vector:
        before, g = self.budget.costs, super().gradient(x)
        if self.budget.costs is not before:
            if x.tobytes() != self._charged_point:
                self._charged_point, self._charged_there = x.tobytes(), Counter()
            self._charged_there.update(difference(self.budget.costs, before))
        if norm(g) < math.inf:
            self.last_served = x.copy(), g.copy()
        return g

    def spent_at(self, x: Vector) -> Costs:
        """Return what the latest gradients were charged, if they were taken at x."""
        return (
            dict(self._charged_there)
            if self._charged_there and x.tobytes() == self._charged_point
            else {}
        )


@dataclass(kw_only=True)
class ValuesOracle(GradientOracle):
    """Serves only values. A gradient is the forward differences that `minimize` would take."""

    values_only: ClassVar[bool] = True
    request: dict[str, Any]  # The keywords of the solver's current call.
    # Maps a point's hash to the count of values and the costs just after it was first asked. The
    # recorder clears it.
    first_asked_at: dict[int, tuple[int, Costs]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._differences = Differences(self.value, central=False, step=0.0)
        self._last_point, self._last_value = b"", math.nan

    def value(self, x: Vector) -> float:
        point, self._last_value = x.tobytes(), super().value(x)
        self.first_asked_at.setdefault(hash(point), (self.budget.f_evals, self.budget.costs))
        self._last_point = b"" if self.request else point
        return self._last_value

    def gradient(self, x: Vector) -> Vector:
        # A value that was taken with another request has another error, so it is not used again.
        is_known = x.tobytes() == self._last_point and not self.request
        return self._differences.gradient(x, self._last_value if is_known else self.value(x))

    def spent_at(self, x: Vector) -> Costs:
        """Return what was charged since the value at x, as for the differences around it."""
        costs = self.budget.costs
        return difference(costs, self.first_asked_at.get(hash(x.tobytes()), (0, costs))[1])
