"""What the oracle's answers show of their own error, from points close together.

After Moré and Wild (2011): whatever a smooth curve through such answers leaves over is noise.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default.site import EPS, Point, Site

_WIDER, _MOST_WIDENINGS = 20.0, 4  # from float32's resolution to past bfloat16's
# Uneven, so that no grid of floats fits them. The last two are asked only if there is noise.
_AROUND = np.array([0.0, -1.0, 1.0, -2.1, 2.1, -2.9, 2.9])
_AHEAD = np.array([0.0, 1.0, 2.1, 2.9, 4.0, 5.1, 5.9])
_FEWER = 5
_ONLY_ROUNDING = 1e4 * EPS  # of f: noise that a long float64 computation leaves
_COARSE = 1e-10  # of f's range: more than that, even with what a fit leaves of a sharp bend
_FINER_DEGREE, _SMOOTH = 4, 30.0  # by chance, two residuals differ so much once in 500 fits
CLIFF = 0.02  # of f's range: values that repeat, and jump by this much, are not smooth
_SURE = 6.0  # deviations that make a finding sure, though few values measured them
_SLACK = 4.0  # deviations within which two values count as equal
_SINGLE_EPS = 2.0**-23
_ROUND_NUMBERS = (
    2.0**10
)  # multiples of 1/1024 are float32 by chance, as exact arithmetic makes them
_SECOND = 2.6  # the farther of two gradients, for the same reason as the uneven offsets


class Line(NamedTuple):
    """The values at x + t·step near t = 0, fitted by a polynomial in t."""

    step: Vector
    f: float  # at x, asked anew
    noise: float  # the deviation of one value
    slope: float
    slope_doubt: float  # the slope is surely within this
    bend: float
    bend_doubt: float

    def error_of(self, g: Vector) -> float:
        """By how much g's slope surely misses the values'; 0 if it may be right."""
        error = abs(float(g.dot(self.step)) - self.slope)
        return error if error > self.slope_doubt else 0.0


def _fitted(step: Vector, offsets: Vector, values: Vector, degree: int, noise: float) -> Line:
    powers, rises = np.vander(offsets, degree + 1, increasing=True), values - values[0]
    solver = np.linalg.pinv(powers)
    fit = solver @ rises
    left = math.hypot(*(rises - powers @ fit)) / math.sqrt(max(offsets.size - degree - 1, 1))
    noise = max(left, noise, EPS * abs(values[0]))
    doubts = _SURE * noise * np.linalg.norm(solver, axis=1)
    return Line(step, values[0], noise, fit[1], doubts[1], 2.0 * fit[2], 2.0 * doubts[2])


def _offsets(site: Site, x: Vector, step: Vector, ahead: bool) -> tuple[Vector, Vector]:
    """On both sides where the box has room; else ahead, with the step cut to fit."""
    if not ahead and site.holds(x + _AROUND[-1] * step) and site.holds(x - _AROUND[-1] * step):
        return _AROUND, step
    return _AHEAD, site.inward(x, _AHEAD[-1] * step) / _AHEAD[-1]


def measure_values(
    site: Site, here: Point, step: Vector, span: float, wide: bool = False
) -> Line | None:
    """The values' noise. `step` is so short that f is quadratic, or with `wide`, cubic.

    None where values that repeat show a cliff, which is large beside f's range, `span`.
    """
    x, f, ahead = here.x, site.oracle.value(here.x), False
    for widenings in range(_MOST_WIDENINGS + 1):
        offsets, step = _offsets(site, x, step, ahead)
        points = [site.moved(x, offset * step) for offset in offsets]
        values = np.array([f, *map(site.probe_value, points[1:3])])
        if (values == f).all() and widenings < _MOST_WIDENINGS:
            step, wide = _WIDER * step, wide or widenings > 0
            continue
        for count in (offsets.size,) if wide else (_FEWER, offsets.size):
            values = np.append(values, [site.probe_value(x) for x in points[values.size : count]])
            if not np.isfinite(values).all():
                break
            line = _fitted(step, offsets[:count], values, 2 + wide, 0.0)
            if count == offsets.size:
                # What a higher degree takes away was a sharp bend, and no noise.
                finer = _fitted(step, offsets, values, _FINER_DEGREE, 0.0)
                line = finer if _SMOOTH * finer.noise < line.noise else line
                return None if f == here.f and line.noise > CLIFF * span else line
            if line.noise < _ONLY_ROUNDING * abs(f) and not widenings:
                return line
        step, ahead = step / _WIDER if ahead else step, True  # the domain ends close by
    return None


def measure_slope(site: Site, here: Point, step: Vector, noise: float, points: int) -> Line | None:
    """Over a step that is long enough for the values to resolve it, from 3 or 5 points."""
    offsets, step = _offsets(site, here.x, step, ahead=False)
    offsets = offsets[:points]
    values = [here.f, *(site.probe_value(site.moved(here.x, t * step)) for t in offsets[1:])]
    if not np.isfinite(values).all():
        return None
    return _fitted(step, offsets, np.array(values), 2, noise)


def measure_rounding(site: Site, here: Point, step: Vector) -> Vector:
    """A sample of the error of a gradient that repeats: its second difference."""
    for _ in range(_MOST_WIDENINGS):
        step = site.inward(here.x, _SECOND * step) / _SECOND
        near = site.probe_gradient(site.moved(here.x, step)) - here.g
        if 2 * np.count_nonzero(near) >= np.count_nonzero(step):
            break
        step = _WIDER * step
    far = site.probe_gradient(site.moved(here.x, _SECOND * step)) - here.g
    sample = (far - _SECOND * near) / math.hypot(1.0, _SECOND, _SECOND - 1.0)
    return sample if np.isfinite(sample).all() else np.zeros(step.size)


@dataclass
class ValueNoise:
    """The latest measurement, carried to other points."""

    deviation: float = 0.0
    size: float = 0.0  # |f| where it was measured
    single: bool | None = None  # whether every value so far has been a float32

    def note(self, *values: float) -> None:
        if self.single is not False:
            if not all(float(np.float32(f)) == f for f in values):
                self.single = False
            elif any(f * _ROUND_NUMBERS % 1 for f in values):
                self.single = True

    def measured(self, deviation: float, f: float) -> None:
        """A few values can agree by chance, so it falls slowly, and not at all at one point."""
        kept = 0.0 if self.is_stale(f) else 1.0 if self.size == abs(f) else 0.5
        self.deviation, self.size = max(deviation, kept * self.deviation), abs(f)

    def is_stale(self, f: float) -> bool:
        return self.size > 2.0 * abs(f) + _SURE * self.deviation

    def at(self, f: float) -> float:
        """A sum of squares' error falls as √f. Where it does not, a search fails and measures."""
        falls = self.size > max(abs(f), _SURE**2 * self.deviation)
        measured = self.deviation * (math.sqrt(abs(f) / self.size) if falls else 1.0)
        return max(measured, (_SINGLE_EPS / 2 if self.single else 2 * EPS) * abs(f))

    def slack(self, f: float) -> float:
        return _SLACK * self.at(f)

    def is_coarse(self, f: float, span: float) -> bool:
        """Whether the noise is more than float64's rounding."""
        return self.at(f) > _COARSE * span
