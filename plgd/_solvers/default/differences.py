"""Finite differences, with a step for each variable from its curvature and the values' noise."""

import math

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default.site import EPS, Site
from plgd._solvers.default.state import State

_FIRST_STEP = 1e-5  # of a variable's size: right for a central difference in float64
_FIRST_COARSE_STEP = 1e-3  # and past the resolution of float32 inside the function
_GROWTH, _MOST_TRIES = 30.0, 16  # a blind search grows by a further factor with each try
_MOST_SHRINKING = 1e-4  # an exponential bends far more than its curvature close by would
# How far f bends over a step, in deviations of the noise. The least suits a forward difference. A
# central one has no error from the bend, and wants the cube root of f's range over its noise.
_LEAST_BEND, _MOST_BEND = 30.0, 1e6
_SURE_BEND = 6.0
_NEAR_ENOUGH = (0.2, 10.0)  # times the bend that is wanted, so within 3 times the best step
_FARTHEST = 0.1  # of the energy, or once f bends at all, of a variable's size
_UNUSED = 1e15  # sizes: f ignores a variable that changes nothing this far out
_LEAST_STEP = 16 * EPS  # of x, to be a step at all


class Differences:
    def __init__(self, site: Site, n: int, central: bool, relative_step: float) -> None:
        """A `relative_step` above 0 is the user's, and is never changed."""
        self.site, self.central, self.relative_step = site, central, relative_step
        self.central_steps, self.curvatures = np.full(n, np.nan), np.zeros(n)
        self.noise = self.bend = math.nan

    def _at(self, x: Vector, i: int, step: float) -> tuple[float, float]:
        """The step as rounding left it, and the value there."""
        probe, box = x.copy(), self.site.box
        probe[i] += step
        if probe[i] == x[i] or (box and not box.lower[i] <= probe[i] <= box.upper[i]):
            return step, math.nan
        return probe[i] - x[i], self.site.probe_value(probe)

    def _limits(self, x: Vector) -> tuple[Vector, Vector]:
        """Two steps and a little more must fit on one side."""
        box = self.site.box
        room = np.maximum(box.upper - x, x - box.lower) / 2.001 if box else np.full(x.size, np.inf)
        return _LEAST_STEP * np.abs(x), room

    def _parabola(self, x: Vector, f: float, i: int, step: float) -> tuple[float, float]:
        """The slope and curvature from two more values: one on each side, if there are two."""
        (a, f_a), (b, f_b) = self._at(x, i, step), self._at(x, i, -step)
        if not math.isfinite(f_a):
            (a, f_a), (b, f_b) = (b, f_b), (a, f_a)
        if math.isfinite(f_a) and not math.isfinite(f_b):
            b, f_b = self._at(x, i, 2.0 * a)
        curvature = 2.0 * ((f_a - f) / a - (f_b - f) / b) / (a - b)
        return (f_a - f) / a - 0.5 * curvature * a, curvature

    def _forward(self, x: Vector, f: float, i: int, step: float) -> float:
        """The known curvature takes away most of its error."""
        a, f_a = self._at(x, i, step)
        if not math.isfinite(f_a):
            a, f_a = self._at(x, i, -step)
        return (f_a - f) / a - 0.5 * self.curvatures[i] * a

    def _steps(self, x: Vector) -> Vector:
        if self.relative_step:
            return self.relative_step * np.maximum(1.0, np.abs(x))
        shorter = 1.0 if self.central else math.sqrt(_LEAST_BEND * self.noise / self.bend)
        return shorter * self.central_steps

    def errors(self, x: Vector) -> Vector:
        """The deviation of each entry of the gradient, from the noise alone."""
        return self.noise / self._steps(x) * math.sqrt(0.5 if self.central else 2.0)

    def gradient(self, x: Vector, f: float) -> Vector:
        least, most = self._limits(x)
        g = np.zeros(x.size)
        for i, step in enumerate(np.minimum(np.maximum(self._steps(x), least), most)):
            if step > 0.0 and self.central:
                g[i] = self._parabola(x, f, i, step)[0]
            elif step > 0.0:
                g[i] = self._forward(x, f, i, step)
            if not math.isfinite(g[i]):
                return g * math.nan
        return g

    def forget_steps(self) -> None:
        self.central_steps[:], self.curvatures[:] = np.nan, 0.0

    def choose_steps(self, state: State) -> Vector:
        """Steps over which f bends well clear of its noise. Returns the central gradient."""
        (x, f, g), energy, sizes = state.here, state.energy(), state.sizes()
        # Where f is near 0, its error is that of rounding x.
        from_x = EPS * float(np.linalg.norm(np.nan_to_num(g * x)))
        self.noise = max(state.values.at(f), from_x, EPS * EPS * energy)
        self.bend = self.noise * min(max((energy / self.noise) ** (1 / 3), _LEAST_BEND), _MOST_BEND)
        first = _FIRST_COARSE_STEP if state.values_are_coarse() else _FIRST_STEP
        steps = np.where(np.isnan(self.central_steps), first * sizes, self.central_steps)
        fitted = np.minimum(np.sqrt(self.bend / np.abs(self.curvatures)), _GROWTH * steps)
        self.central_steps = np.where(self.curvatures != 0.0, fitted, steps)
        if self.relative_step:
            self.central_steps = self._steps(x)
        limits = zip(*self._limits(x), sizes, strict=True)
        return np.array([self._choose(x, f, i, energy, *own) for i, own in enumerate(limits)])

    def _choose(
        self, x: Vector, f: float, i: int, energy: float, least: float, most: float, size: float
    ) -> float:
        """The slope, from a step between `least` and `most` over which f bends as is wanted."""
        step, slope, self.curvatures[i] = self.central_steps[i], math.nan if most else 0.0, 0.0
        low, high, blind_tries = 0.0, math.inf, 0  # steps that were too short, and too long
        for _ in range(_MOST_TRIES if most else 0):
            step = min(max(step, least), most)
            found, curvature = self._parabola(x, f, i, step)
            bent, rise = abs(curvature) * step * step, abs(found) * step
            sure = bent > _SURE_BEND * self.noise
            too_long = not bent <= _NEAR_ENOUGH[1] * self.bend
            if math.isfinite(bent) and not (too_long and low):
                slope, self.central_steps[i], self.curvatures[i] = found, step, curvature * sure
            far = (sure and step >= _FARTHEST * size) or step > _UNUSED * max(size, 1.0)
            far = far or rise > _FARTHEST * energy + self.bend or step >= most
            too_short = bent < _NEAR_ENOUGH[0] * self.bend and not far
            if self.relative_step or not (too_short or (too_long and step > least)):
                break
            low, high = (low, step) if too_long else (step, high)
            if high < _NEAR_ENOUGH[1] ** 0.5 * low:
                break
            blind_tries += not (sure or too_long)
            factor = math.sqrt(self.bend / bent) if sure else _GROWTH**blind_tries
            factor = factor if math.isfinite(bent) else 0.0
            step *= min(
                max(factor, _MOST_SHRINKING),
                max(_FARTHEST * energy / rise, 2.0) if rise and too_short else math.inf,
            )
            step = step if low < step < high else math.sqrt(low * high)
        return slope

    def least_curvatures(self, g: Vector) -> Vector:
        """A variable that slopes, and does not bend, gets the most that its step could hide."""
        hidden = _SURE_BEND * self.noise / self.central_steps**2
        sloped = np.abs(g) * self.central_steps > _SURE_BEND * self.noise
        return np.where(self.curvatures == 0.0, hidden * sloped, np.abs(self.curvatures))
