"""The gradient for a solver that needs one, where only values are served."""

import math
from collections.abc import Callable

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.random import direction

# Not powers of two, so that exact arithmetic is not taken for low precision.
_ROUNDING = {np.float64: 2.2e-16, np.float32: 1.2e-7, np.float16: 9.8e-4}
_LONGEST_STEP = 0.03


class Differences:
    """Finite differences whose step suits the noise or precision that the values show."""

    def __init__(self, value: Callable[[Vector], float], central: bool, step: float) -> None:
        self.value, self.central, self.step = value, central, step
        self.power = 1 / 3 if central else 1 / 2  # the best step is the relative error to this

    def gradient(self, x: Vector, f: float) -> Vector:
        if not math.isfinite(f):
            return np.full(x.size, math.nan)
        if self.step:
            return self._differences(x, f, [])
        if (noise := self._noise_in_values(x, f)) > 0.0:
            self.step = self._step_for_noise(x, f, noise)
            return self._differences(x, f, [])
        # In float32, float64's step would give a gradient of zeros: a false minimum.
        for coarser, rounding in zip(
            (np.float32, np.float16, None), _ROUNDING.values(), strict=True
        ):
            self.step = rounding**self.power
            seen = [f]
            g = self._differences(x, f, seen)
            if coarser is None or not np.array_equal(np.array(seen).astype(coarser), seen):
                break
        return g

    def _noise_in_values(self, x: Vector, f: float) -> float:
        """The deviation of repeated values at x. It costs one call if they are all the same."""
        again = self.value(x)
        if again == f:
            return 0.0
        return float(np.std([f, again, *(self.value(x) for _ in range(4))], ddof=1))

    def _step_for_noise(self, x: Vector, f: float, noise: float) -> float:
        """Balances noise against curvature, as in Moré and Wild (2012)."""
        along = np.maximum(1.0, np.abs(x)) * direction(0, 0, x.size)
        for distance in 10.0 ** np.arange(-6, 0):
            second_difference = abs(
                self.value(x + distance * along) - 2.0 * f + self.value(x - distance * along)
            )
            if second_difference > 100.0 * noise:
                return min(
                    (3.0 * noise * distance**2 / second_difference) ** self.power, _LONGEST_STEP
                )
        return _LONGEST_STEP

    def _differences(self, x: Vector, f: float, seen: list[float]) -> Vector:
        g, probe = np.empty(x.size), x.copy()
        for i in range(x.size):
            step = self.step * max(1.0, abs(x[i]))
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
            # At the edge of the domain, x itself stands in for the side that is outside.
            (a, f_a), (b, f_b) = [*sides, (x[i], f)][:2]
            g[i] = (f_a - f_b) / (a - b)
        return g
