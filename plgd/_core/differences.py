"""Finite-difference gradients. The default method keeps its own scheme in its own folder.

The schemes differ in their steps, and in the order of their calls, which noisy values can show.
"""

import math
from collections.abc import Callable

import numpy as np

from plgd._core.box import Box
from plgd._core.clock import allow_interrupt
from plgd._core.contracts import Noise, Objective, Vector, jitable
from plgd._core.random import direction

Function = Callable[[Vector], float]

# The machine epsilons of float64, float32 and float16. They are not exact powers of two, since
# values at such steps can be exact in few bits and would be taken for low precision.
_EPSILONS = (2.2e-16, 1.2e-7, 9.8e-4)
_LONGEST_STEP = 0.03
_REFERENCE_STEP = 3e-5  # suits a central difference of values that are good to 13 digits


@jitable
def _absolute_steps(relative_step: float, x: Vector) -> Vector:
    return relative_step * np.maximum(1.0, np.abs(x))


@jitable
def fixed_step_gradient(
    noise: Noise, objective: Objective, x: Vector, relative_step: float, central: bool
) -> Vector:
    """Return forward or central differences of noisy values, for the noise model of that name."""
    g, probe = np.empty(x.size), x.copy()
    f_behind = math.nan if central else noise.value(objective, x)
    for i, step in enumerate(_absolute_steps(relative_step, x)):
        allow_interrupt()
        if central:
            probe[i] = x[i] - step
            f_behind = noise.value(objective, probe)
        behind = probe[i]
        probe[i] = x[i] + step
        g[i] = (noise.value(objective, probe) - f_behind) / (probe[i] - behind)
        probe[i] = x[i]
    return g


def reference_gradient(value: Function, x0: Vector, box: Box | None, x: Vector) -> Vector:
    """Return central differences within the bounds, to judge runs on a problem without `jac`."""
    g, typical_sizes = np.zeros(x.size), np.where(x0 == 0, 1.0, np.abs(x0))
    for i, step in enumerate(_REFERENCE_STEP * np.maximum(np.abs(x), typical_sizes)):
        ahead, behind = x.copy(), x.copy()
        ahead[i] += step
        behind[i] -= step
        if box:
            ahead, behind = box.clip(ahead), box.clip(behind)
        if width := ahead[i] - behind[i]:
            g[i] = (value(ahead) - value(behind)) / width
    return g


class Differences:
    """The gradient for a solver that needs one, where only values are served.

    If `step` is 0, the first call chooses it to suit the noise or precision that the values show.
    """

    def __init__(self, value: Function, central: bool, step: float) -> None:
        self.value, self.central, self.step = value, central, step
        self.power = 1 / 3 if central else 1 / 2  # the best step is (relative error)**power

    def gradient(self, x: Vector, f: float) -> Vector:
        if not math.isfinite(f):
            return np.full(x.size, math.nan)
        if self.step:
            return self._differences(x, f, [])
        if (noise := self._noise_in_values(x, f)) > 0.0:
            self.step = self._step_for_noise(x, f, noise)
            return self._differences(x, f, [])
        # With float32 values, float64's step would give a gradient of zeros: a false minimum.
        # So lengthen the step for as long as all values fit the next coarser type.
        for epsilon, coarser in zip(_EPSILONS, (np.float32, np.float16, None), strict=True):
            self.step = epsilon**self.power
            seen = [f]
            g = self._differences(x, f, seen)
            if coarser is None or not np.array_equal(np.array(seen).astype(coarser), seen):
                break
        return g

    def _noise_in_values(self, x: Vector, f: float) -> float:
        """Return the standard deviation of repeated values at x. Exact values cost one call."""
        again = self.value(x)
        if again == f:
            return 0.0
        return float(np.std([f, again, *(self.value(x) for _ in range(4))], ddof=1))

    def _step_for_noise(self, x: Vector, f: float, noise: float) -> float:
        """Return the step that balances noise against curvature, as in Moré and Wild (2012)."""
        along = _absolute_steps(1.0, x) * direction(0, 0, x.size)
        for h in 10.0 ** np.arange(-6, 0):
            second_difference = abs(self.value(x + h * along) - 2.0 * f + self.value(x - h * along))
            if second_difference > 100.0 * noise:
                return min((3.0 * noise * h**2 / second_difference) ** self.power, _LONGEST_STEP)
        return _LONGEST_STEP

    def _differences(self, x: Vector, f: float, seen: list[float]) -> Vector:
        """Return the differences at the current step, and add each finite value to `seen`."""
        g, probe = np.empty(x.size), x.copy()
        for i, step in enumerate(_absolute_steps(self.step, x)):
            sides = []
            for sign in (1.0, -1.0):
                probe[i] = x[i] + sign * step
                if math.isfinite(value := self.value(probe)):
                    sides.append((probe[i], value))
                    seen.append(value)
                    if not self.central:
                        break
            probe[i] = x[i]
            if not sides:
                return np.full(x.size, math.nan)
            # A forward difference, or one at the edge of the domain, has x as its other side.
            (a, f_a), (b, f_b) = [*sides, (x[i], f)][:2]
            g[i] = (f_a - f_b) / (a - b)
        return g
