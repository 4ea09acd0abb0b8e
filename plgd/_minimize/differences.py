"""The gradient for `jac=None`."""

import math
from collections.abc import Callable

import numpy as np

from plgd._core.contracts import Vector

# Not powers of two, so that exact arithmetic is not taken for low precision.
_ROUNDING = {np.float64: 2.2e-16, np.float32: 1.2e-7, np.float16: 9.8e-4}


class Differences:
    """Finite differences whose step suits the precision that the function's values show."""

    def __init__(self, value: Callable[[Vector], float], central: bool, step: float) -> None:
        self.value, self.central, self.step = value, central, step

    def gradient(self, x: Vector, f: float) -> Vector:
        if not math.isfinite(f):
            return np.full(x.size, math.nan)
        if self.step:
            return self._differences(x, f, [])
        # In float32, float64's step would give a gradient of zeros: a false minimum.
        for coarser, rounding in zip(
            (np.float32, np.float16, None), _ROUNDING.values(), strict=True
        ):
            self.step = rounding ** (1 / 3 if self.central else 1 / 2)
            seen = [f]
            g = self._differences(x, f, seen)
            if coarser is None or not np.array_equal(np.array(seen).astype(coarser), seen):
                break
        return g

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
