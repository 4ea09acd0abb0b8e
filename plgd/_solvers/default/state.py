"""Where a run is, and the sizes of things there. Every threshold is a share of one of these."""

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default.metric import Metric
from plgd._solvers.default.noise import ValueNoise
from plgd._solvers.default.site import Point, Site

# A variable that passes through zero keeps a share of its recent size, which fades with each step.
_REMEMBERED, _FADING = 0.01, 0.8
_NEARBY = 3e-6  # of a size: clear of float32's resolution, while f's cubic term is below float64's
STILL_NEAR = 5e-3  # of a size: past float16's resolution, while a cubic still fits f
_NEARBY_RISE = 1e-6  # of f's range, for a variable whose features are far narrower than its size
_LEAST_ENERGY = 1e4  # slacks: probes that aim at a hundredth of the energy are then clear of noise
_LEAST_SHARE = 1e-20  # of f's range, where f is 0 and has no rounding error


class State:
    def __init__(self, site: Site, x: Vector, f: float, memory: int) -> None:
        self.site, self.first_f, self.largest = site, f, np.abs(x)
        self._recent = np.abs(x)
        self.here = self.best = Point(x, f, np.zeros(x.size))
        self.values = ValueNoise()
        self.scales = np.full(x.size, np.nan)  # each variable's inverse curvature
        self.metric = Metric(self.scales, memory)
        self.steps, self.steps_when_scaled = 0, -1

    def move_to(self, point: Point) -> None:
        self.values.note(self.here.f, point.f)
        self.here, self.steps = point, self.steps + 1
        np.maximum(self.largest, np.abs(point.x), out=self.largest)
        self._recent = np.maximum(_FADING * self._recent, np.abs(point.x))
        if point.f <= self.best.f:
            self.best = point

    def free_gradient(self) -> Vector:
        """Without what presses against a bound."""
        return self.here.g * self.site.free(self.here)

    def slack(self) -> float:
        return self.values.slack(self.here.f)

    def fall(self) -> float:
        return self.first_f - self.here.f

    def height(self) -> float:
        """|f|, less what is surely a constant: far more than the variables' own sizes explain."""
        if not self.steps:
            return abs(self.here.f)
        explained = float((self.sizes() ** 2 / self.scales).sum())
        return min(abs(self.here.f), max(explained, self.fall(), _LEAST_ENERGY * self.slack()))

    def span(self) -> float:
        """A change of f that is surely large."""
        span = max(self.height(), self.fall())
        return span or float(np.abs(self.here.g * self.sizes()).max()) or 1.0

    def energy(self) -> float:
        """The most that f is likely to fall from here, and far more than its noise."""
        least = max(_LEAST_ENERGY * self.slack(), _LEAST_SHARE * self.span())
        return max(self.height(), min(least, self.span())) if self.steps else self.span()

    def values_are_coarse(self) -> bool:
        return self.values.is_coarse(self.here.f, max(abs(self.here.f), self.fall()))

    def values_hide_detail(self) -> bool:
        """Whether they are coarse beside what is left of f, however far it has fallen."""
        return self.values.is_coarse(self.here.f, self.height())

    def sizes(self) -> Vector:
        """1 for a variable that has only ever been 0."""
        return np.maximum(np.abs(self.here.x), _REMEMBERED * self.largest) + (self.largest == 0.0)

    def length(self, step: Vector) -> float:
        """The largest share of its size by which `step` moves a variable."""
        return float(np.abs(step / self.sizes()).max())

    def nearby(self) -> Vector:
        """For each variable, a distance that changes its rounding, while f stays quadratic."""
        recent = np.where(self._recent > 0.0, _REMEMBERED * self._recent, 1.0)
        near_zero = np.fmin(recent, np.sqrt(self.energy() * self.scales))
        distance = _NEARBY * np.maximum(np.abs(self.here.x), near_zero)
        return np.fmin(distance, np.sqrt(_NEARBY_RISE * self.span() * self.scales))

    def past_single_precision(self) -> tuple[Vector, float]:
        """A random step over which a float32 part of f would surely change, and f's likely bend."""
        n = self.here.x.size
        distance = np.sqrt(_NEARBY_RISE * abs(self.here.f) * self.scales / n)
        distance = np.minimum(distance, STILL_NEAR * self.sizes()) * self.site.free(self.here)
        return distance * self.site.signs(n), float((distance / self.scales).dot(distance))

    def nearby_along(self, d: Vector) -> Vector:
        return d / np.abs(d / self.nearby()).max()

    def nearby_anywhere(self) -> Vector:
        return self.nearby() * self.site.signs(self.here.x.size) * self.site.free(self.here)
