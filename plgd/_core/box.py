"""Bounds on the variables."""

import math
from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Objective, Vector
from plgd._core.errors import InputError

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Box:
    lower: Vector
    upper: Vector

    def pairs(self) -> Matrix:
        """Return a (low, high) row for each variable, as SciPy and iminuit take them."""
        return np.column_stack((self.lower, self.upper))

    def clip(self, x: Vector) -> Vector:
        return np.clip(x, self.lower, self.upper)

    def holds(self, x: Vector) -> bool:
        return bool(((self.lower <= x) & (x <= self.upper)).all())

    def blocks(self, x: Vector, direction: Vector) -> Any:
        """Return a mask of the variables that are on a bound which `direction` would cross."""
        return ((x <= self.lower) & (direction <= 0)) | ((x >= self.upper) & (direction >= 0))

    def projected(self, x: Vector, g: Vector) -> Vector:
        """Return the projected gradient, which is zero where a bound blocks descent."""
        return np.where(self.blocks(x, -g) | (self.lower == self.upper), 0.0, g)

    def inward(self, x: Vector, step: Vector) -> Vector:
        """Return `step`, pointing each entry that leaves the box to the wider side, cut to fit."""
        up, down = self.upper - x, self.lower - x
        leaves = (step > up) | (step < down)
        to_wider_side = np.where(up >= -down, np.abs(step), -np.abs(step))
        return np.clip(np.where(leaves, to_wider_side, step), down, up)


def _limits(given: Any, absent: float, n: int) -> Vector:
    limits = np.asarray(given, dtype=object).ravel()
    numbers = [absent if limit is None else np.asarray(limit, float).item() for limit in limits]
    return np.broadcast_to(numbers, n).astype(float)


def flat_bounds(bounds: Any, shape: tuple[int, ...]) -> Any:
    """Return bounds that follow the shape of x₀ as bounds on its flattened entries."""
    if len(shape) > 1 and bounds is not None:
        with suppress(ValueError):  # Bounds in any other form are left for `as_box` to judge.
            if hasattr(bounds, "lb"):
                lower, upper = (np.broadcast_to(b, shape).ravel() for b in (bounds.lb, bounds.ub))
                return SimpleNamespace(lb=lower, ub=upper)
            if (pairs := np.asarray(bounds, dtype=object)).shape == (*shape, 2):
                return pairs.reshape(-1, 2)
    return bounds


def as_box(bounds: Any, n: int) -> Box | None:
    """Read a `scipy.optimize.Bounds` or (low, high) pairs. Return None if no bound is finite."""
    if bounds is None:
        return None
    sides: Any
    try:
        if hasattr(bounds, "lb"):
            sides = np.asarray(bounds.lb), np.asarray(bounds.ub)
        elif isinstance(bounds, np.ndarray) and bounds.ndim == 2:
            sides = tuple(bounds.T)
        else:
            sides = tuple(zip(*bounds, strict=True))
        lower, upper = (
            np.broadcast_to(side, n).astype(float)
            if isinstance(side, np.ndarray) and side.dtype.kind in "fiu"
            else _limits(side, absent, n)
            for side, absent in zip(sides, (-math.inf, math.inf), strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"bounds must be a scipy.optimize.Bounds, or a (low, high) for each of the {n:,} "
            f"variables with None for no bound, not {bounds!r:.80}"
        ) from None
    valid = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
    if not valid.all():
        i = int(valid.argmin())
        raise InputError(f"the bounds of x[{i}], {lower[i]} and {upper[i]}, leave it no value")
    return Box(lower, upper) if np.isfinite(lower).any() or np.isfinite(upper).any() else None


@dataclass(frozen=True)
class WithinBounds:
    """The objective, with a value of ∞ outside the box, so that such a point counts for nothing."""

    objective: Objective
    box: Box
    x0: Vector

    def value(self, x: Vector) -> float:
        inside = self.box.clip(x)
        # An average of points on a bound can round to just outside it.
        is_outside = np.abs(x - inside) > _ROUNDING * np.maximum(
            np.abs(inside), np.abs(self.x0) + (self.x0 == 0)
        )
        return math.inf if is_outside.any() else self.objective.value(inside)

    def gradient(self, x: Vector) -> Vector:
        return self.objective.gradient(x)
