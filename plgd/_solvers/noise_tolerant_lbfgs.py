"""L-BFGS-E, of Shi, Xie, Byrd and Nocedal, "A Noise-Tolerant Quasi-Newton Algorithm for
Unconstrained Optimization" (arXiv:2010.04352).

A bisection search finds the step. If the change of slope over that step is within the noise, the
curvature pair (s, y) is measured over a longer one. The constants are the defaults of the
authors' code. This is a separate implementation, and docs/methods.md lists where it departs.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.status import Status
from plgd._core.vectors import dot, equal, moved, norm
from plgd._solvers import shared

_C1, _C2, _C3 = 1e-4, 0.9, 0.5  # for sufficient decrease, curvature and the noise margin
_BISECTIONS, _SPLIT_TRIALS = 30, 20
_WINDOW = 10  # how many recent values and curvatures are remembered
_MAX_IDLE_STEPS = 5

Pairs = deque[tuple[Vector, Vector]]


class _Step(NamedTuple):
    f: float
    length: float
    g: Vector | None = None  # set only if both Wolfe conditions and the noise margin hold


def lbfgs_direction(pairs: Pairs, g: Vector) -> Vector:
    """Return −Hg, by the two-loop recursion."""
    d, weights = -g, []
    for s, y in reversed(pairs):
        weights.append(dot(s, d) / dot(s, y))
        d = moved(d, -weights[-1], y)
    if pairs:
        s, y = pairs[-1]
        d = d * (dot(s, y) / norm(y) / norm(y))
    for (s, y), weight in zip(pairs, reversed(weights), strict=True):
        d = moved(d, weight - dot(y, d) / dot(s, y), s)
    return d


@dataclass(kw_only=True)
class NoiseTolerantLbfgs:
    """L-BFGS that is given the size of the noise. It lengthens its curvature pairs to rise above
    that, and requires Δ and δ."""

    capabilities = Capabilities(compiles=False)
    delta: float = shared.delta_option()
    value_delta: float = shared.value_delta_option(supplied="value_delta")
    memory: int = parameter(10, "number of curvature pairs kept", at_least=1, at_most=1000)
    stop_factor: float = shared.stop_factor_option(1.0)

    def _noise_in_slopes(self, d: Vector) -> float:
        return 2.0 * (1.0 + _C3) * self.delta * norm(d)

    def _line_search(self, oracle: Oracle, x: Vector, f: float, g: Vector, d: Vector) -> _Step:
        """Return the step along d. Its length is 0 if no trial decreased f enough."""
        slope = dot(g, d)
        required_slope = _C1 * slope if slope < -self.delta * norm(d) else 0.0
        low, high, t, best = 0.0, math.inf, 1.0, _Step(math.inf, 0.0)
        for trial in range(_BISECTIONS + _SPLIT_TRIALS):
            if trial >= _BISECTIONS and best.length:
                break
            f_t = oracle.value(moved(x, t, d))
            slack = 2.0 * self.value_delta if trial > 0 else 0.0
            if not -math.inf < f_t <= f + t * required_slope + slack:
                high = t
                t = t / 10.0 if trial >= _BISECTIONS else (low + t) / 2.0
                continue
            best = min(best, _Step(f_t, t))
            if trial < _BISECTIONS:
                g_t = oracle.gradient(moved(x, t, d))
                if not abs(dot(g_t, d) - slope) >= self._noise_in_slopes(d):
                    break
                if dot(g_t, d) >= _C2 * slope:
                    return _Step(f_t, t, g_t)
                low, t = t, min(2.0 * t, (t + high) / 2.0)
        return best

    def _lengthened_pair(
        self, oracle: Oracle, x: Vector, g: Vector, d: Vector, length: float
    ) -> tuple[Vector, Vector] | None:
        for _ in range(_SPLIT_TRIALS):
            change = oracle.gradient(moved(x, length, d)) - g
            if not math.isfinite(dot(change, d)):
                break
            if dot(change, d) > self._noise_in_slopes(d):
                return length * d, change
            length *= 2.0
        return None

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        f, g, idle = oracle.value(x), oracle.gradient(x), 0
        pairs: Pairs = deque(maxlen=self.memory)
        values, curvatures = deque([f], _WINDOW), deque([math.inf], _WINDOW)
        while monitor.accept(x, f, g, math.nan, self.delta, self.stop_factor * self.delta):
            recent = fmean(values) if len(values) == _WINDOW else math.inf
            if self.stop_factor and abs(f - recent) < 2.0 * self.value_delta:
                return monitor.end(Status.NOISE_FLOOR, self.delta)
            d = lbfgs_direction(pairs, g)
            if idle == _MAX_IDLE_STEPS or not 0.0 < dot(d, d) < math.inf:
                return monitor.end(Status.LINE_SEARCH_FAILED, self.delta)
            step = self._line_search(oracle, x, f, g, d)
            if step.g is None:
                enough = self._noise_in_slopes(d) / min(curvatures) / dot(d, d)
                pair = self._lengthened_pair(oracle, x, g, d, max(2.0 * step.length, enough) or 1.0)
            else:
                pair = step.length * d, step.g - g
            if pair and dot(*pair) > 0.0 and dot(pair[0], pair[0]) > 0.0:
                pairs.append(pair)
                curvatures.append(dot(*pair) / dot(pair[0], pair[0]))
            before, x = x, moved(x, step.length, d)
            if not equal(x, before):
                f = step.f
                values.append(f)
            idle = 0 if f < recent and not equal(x, before) else idle + 1
            g = oracle.gradient(x) if step.g is None else step.g
