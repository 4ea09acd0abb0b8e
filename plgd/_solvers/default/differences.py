"""Finite differences, with a step for each variable from its curvature and the values' noise."""

import math

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default.site import EPS, Site
from plgd._solvers.default.state import State

_FIRST_STEP = 1e-5  # of a variable's size: right for a central difference in float64
_FIRST_COARSE_STEP = 1e-3  # and past the resolution of float32 inside the function
_GROWTH, _MOST_TRIES = 30.0, 10  # together they span the 10¹² between two units of 10^±6
# How far f bends over a step, in deviations of the noise. The least suits a forward difference. A
# central one has no error from the bend, and wants the cube root of f's range over its noise.
_LEAST_BEND, _MOST_BEND = 30.0, 1e6
_SURE_BEND = 6.0
_NEAR_ENOUGH = (0.2, 10.0)  # times the bend that is wanted, so within 3 times the best step
_FARTHEST = 0.1  # of a variable's size, or of the energy, once f has changed at all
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
            if step > 0.0:
                ask = self._parabola(x, f, i, step)[0] if self.central else None
                g[i] = self._forward(x, f, i, step) if ask is None else ask
            if not math.isfinite(g[i]):
                return g * math.nan
        return g

    def forget_steps(self) -> None:
        self.central_steps[:], self.curvatures[:] = np.nan, 0.0

    def choose_steps(self, state: State) -> Vector:
        """Steps over which f bends well clear of its noise. Returns the central gradient."""
        (x, f, _), energy, sizes = state.here, state.energy(), state.sizes()
        self.noise = max(state.values.at(f), EPS * EPS * energy)
        self.bend = self.noise * min(max((energy / self.noise) ** (1 / 3), _LEAST_BEND), _MOST_BEND)
        first = _FIRST_COARSE_STEP if state.values.is_coarse(f, energy) else _FIRST_STEP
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
        step, slope, self.curvatures[i] = self.central_steps[i], math.nan if most else 0.0, 0.0
        for _ in range(_MOST_TRIES if most else 0):
            step = min(max(step, least), most)
            found, curvature = self._parabola(x, f, i, step)
            bent, rise = abs(curvature) * step * step, abs(found) * step
            if not math.isfinite(bent):
                if math.isfinite(slope):
                    break
                most = step / _GROWTH
                continue
            slope, self.central_steps[i], sure = found, step, bent > _SURE_BEND * self.noise
            self.curvatures[i] = curvature * sure
            far = rise > _FARTHEST * energy or step >= _FARTHEST * size
            if self.relative_step:
                break
            if bent > _NEAR_ENOUGH[1] * self.bend and step > least:
                most = step / 2.0
            elif (
                bent < _NEAR_ENOUGH[0] * self.bend
                and step < most
                and not (far and rise > self.bend)
            ):
                least = step
            else:
                break
            step *= math.sqrt(self.bend / bent) if sure else _GROWTH
        return slope
