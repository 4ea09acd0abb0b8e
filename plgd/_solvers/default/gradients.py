"""Where gradients come from, and what is known of their error: served, or differenced."""

import math
from collections.abc import Callable

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.vectors import norm
from plgd._solvers.default.differences import Differences
from plgd._solvers.default.noise import measure_rounding, measure_values
from plgd._solvers.default.scales import measure_curvatures, scales_from
from plgd._solvers.default.site import EPS, Site
from plgd._solvers.default.state import State
from plgd._solvers.default.stop import size_of

# An error that follows the gradient has either shrunk to this share of the largest that was seen,
# or has been this share of the first gradient.
_SHRUNK, _LARGE = 0.1, 0.02
_WORTH_NEW_STEPS = 100.0  # times the rounding of f, which the first steps were chosen for
_MOST_GROWTH = 30.0  # of the noise with distance; more is likelier a bend that the fit missed
_SAMPLES = 2  # of an error that repeats


class Gradients:
    fresh = False  # the error differs from call to call

    def __init__(self) -> None:
        self.noise: list[Vector] = []  # samples of the error, from where it was last measured

    def at(self, x: Vector, f: float) -> Vector:
        raise NotImplementedError

    def curvatures(self, state: State) -> Vector:
        raise NotImplementedError

    def rescale(self, state: State) -> None:
        state.scales = scales_from(self.curvatures(state), state)
        state.metric.rescale(state.scales)
        state.steps_when_scaled = state.steps


class Served(Gradients):
    def __init__(self, site: Site) -> None:
        super().__init__()
        self.site, self._large, self._largest = site, 0.0, 0.0

    def at(self, x: Vector, f: float) -> Vector:
        return self.site.trial_gradient(x)

    def start(self, state: State) -> None:
        jump = (self.site.oracle.gradient(state.here.x) - state.here.g) / math.sqrt(2.0)
        if jump.any() and np.isfinite(jump).all():
            self.fresh, self.noise, self._largest = True, [jump], norm(jump)
        self.rescale(state)
        if self.fresh:  # one variable may dominate the user's norm, and agree by chance
            root = np.sqrt(state.scales)
            was_large = norm(root * jump) > _LARGE * norm(root * state.here.g)
            self._large = 0.0 if was_large else _LARGE * norm(state.here.g)

    def curvatures(self, state: State) -> Vector:
        return measure_curvatures(state, np.max(np.abs(self.noise or [0.0 * state.here.x]), axis=0))

    def measure_rounding(self, state: State) -> None:
        sample = measure_rounding(self.site, state.here, state.nearby_anywhere())
        self.noise = [sample, *self.noise][:_SAMPLES]

    def average(self, state: State, most: int, settled: Callable[[list[Vector]], bool]) -> None:
        """Puts the mean of several gradients in the point's place. `settled` sees their spread."""
        samples = [state.here.g]
        while len(samples) < most:
            samples.append(self.site.oracle.gradient(state.here.x))
            if not np.isfinite(samples[-1]).all():
                break
            state.here = state.here._replace(g=np.mean(samples, axis=0))
            spread = [sample - state.here.g for sample in samples]
            self.noise = [v * math.sqrt(len(spread) / (len(spread) - 1)) for v in spread]
            self._largest = max(self._largest, size_of(self.noise))
            if settled(spread):
                break

    def may_shrink(self) -> bool:
        """Whether the error may be falling with the gradient, or with time."""
        return self._largest > self._large or size_of(self.noise) < _SHRUNK * self._largest


class Differenced(Gradients):
    def __init__(self, differences: Differences) -> None:
        super().__init__()
        self.differences = differences

    def at(self, x: Vector, f: float) -> Vector:
        return self.differences.gradient(x, f)

    def start(self, state: State) -> None:
        """The noise is measured at a distance from the curvatures, and they over steps from it."""
        self.rescale(state)
        x, f, _ = state.here
        line = measure_values(
            state.site, state.here, state.nearby() * state.site.signs(x.size), state.span()
        )
        if line and line.noise > _WORTH_NEW_STEPS * EPS * abs(f):
            state.values.measured(line.noise, f)
            self.differences.forget_steps()
            state.scales = state.scales * math.nan
            self.rescale(state)

    def curvatures(self, state: State) -> Vector:
        g = self.differences.choose_steps(state)
        if np.isfinite(g).all() or not state.steps:
            state.here = state.here._replace(g=g)
        errors = self.differences.errors(state.here.x)
        self.noise = [errors * state.site.signs(g.size) for _ in range(_SAMPLES)]
        return self.differences.least_curvatures(g)

    def refine(self, state: State) -> None:
        """Goes central. Noise can grow with distance, so it is measured as far out as the steps."""
        self.differences.central = True
        x, f, _ = state.here
        if state.values_are_coarse():
            steps = self.differences.central_steps * state.site.signs(x.size) / 3.0
            if line := measure_values(state.site, state.here, steps, state.span(), wide=True):
                state.values.measured(min(line.noise, _MOST_GROWTH * state.values.at(f)), f)
        self.rescale(state)

    def is_flat(self, state: State) -> bool:
        """No value changed, however far the steps went."""
        unchanged = not (state.here.g.any() or self.differences.curvatures.any())
        box = state.site.box
        return unchanged and not (box and (box.lower == box.upper).all())
