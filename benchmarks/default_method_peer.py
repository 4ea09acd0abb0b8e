"""Noise-tolerant L-BFGS, told Δ, for exact values.

Our own short implementation of the idea of Shi, Xie, Byrd and Nocedal, "A Noise-Tolerant
Quasi-Newton Algorithm for Unconstrained Optimization" (arXiv:2010.04352): a bisection Wolfe
search, and pairs lengthened until their change of slope stands clear of the noise. The constants
are the defaults of the authors' code. It is not that code, and its figures may differ from it.
"""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.linalg import norm

Pairs = deque[tuple[np.ndarray, np.ndarray]]
DECREASE, FLATTENING, CLEARANCE = 1e-4, 0.9, 0.5


def _descent(pairs: Pairs, g: np.ndarray) -> np.ndarray:
    d, weights = -g, []
    for s, y in reversed(pairs):
        weights.append(s @ d / (s @ y))
        d = d - weights[-1] * y
    if pairs:
        s, y = pairs[-1]
        d = d * (s @ y) / (y @ y)
    for (s, y), weight in zip(pairs, reversed(weights), strict=True):
        d = d + (weight - y @ d / (s @ y)) * s
    return d


def noise_tolerant_lbfgs(
    fun: Callable[[np.ndarray], float],
    jac: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    delta: float,
    on_step: Callable[[np.ndarray], None],
) -> bool:
    """True once ‖g‖ ≤ 2Δ; False after five searches in a row without a step."""
    f, g, failures = fun(x), jac(x), 0
    pairs: Pairs = deque(maxlen=10)
    while not norm(g) <= 2 * delta:
        d = _descent(pairs, g)
        slope, noise = g @ d, 2 * (1 + CLEARANCE) * delta * norm(d)
        low, high, t, found = 0.0, np.inf, 1.0, None
        for trial in range(50):
            f_t = fun(x + t * d)
            if f_t <= f + DECREASE * t * slope:
                g_t = jac(x + t * d)
                found = t, f_t, g_t
                if abs((g_t - g) @ d) < noise or g_t @ d >= FLATTENING * slope or trial >= 30:
                    break
                low = t
            else:
                high = t
            t = t / 10 if trial >= 30 else min(2 * t, (low + high) / 2)

        reach, g_far = (found[0], found[2]) if found else (0.5, g)
        for _ in range(20):
            if (g_far - g) @ d >= noise:
                pairs.append((reach * d, g_far - g))
                break
            reach *= 2
            g_far = jac(x + reach * d)

        if found:
            x, f, g, failures = x + found[0] * d, found[1], found[2], 0
            on_step(x)
        else:
            g, failures = jac(x), failures + 1
            if failures == 5:
                return False
    return True
