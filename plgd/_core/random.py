"""Random draws that are a pure function of (key, counter), the same in Python and compiled.

The bits are SplitMix64's (Steele, Lea and Flood, 2014). Its i-th output needs no earlier one, so
a whole vector is drawn with SIMD instructions, which NumPy's generators do not allow.
"""

from typing import Any

import numpy as np

from plgd._core.contracts import Vector, jitable
from plgd._core.vectors import norm, scaled

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)


@jitable
def bits(key: Any, position: Any) -> Any:
    """Return output number `position` of the stream `key`. Both are uint64, or arrays of it."""
    z = key + (position + np.uint64(1)) * _STRIDE
    z = (z ^ (z >> np.uint64(30))) * _FIRST_MIX
    z = (z ^ (z >> np.uint64(27))) * _SECOND_MIX
    return z ^ (z >> np.uint64(31))


def uniforms(key: int, start: int, count: int) -> Vector:
    """Return uniform draws from the open interval (0, 1)."""
    positions = np.arange(start, start + count, dtype=np.uint64)
    return ((bits(np.uint64(key), positions) >> np.uint64(12)) + 0.5) * 2.0**-52


def normals(key: int, counter: int, n: int) -> Vector:
    """Return the `counter`-th vector of n standard normals, by the Box–Muller transform."""
    pairs = (n + 1) // 2
    draws = uniforms(key, 2 * pairs * counter, 2 * pairs)
    radius = np.sqrt(-2.0 * np.log(draws[:pairs]))
    angle = 2.0 * np.pi * draws[pairs:]
    return np.concatenate((radius * np.sin(angle), radius * np.cos(angle)))[:n]


@jitable
def direction(key: int, counter: int, n: int) -> Vector:
    """Return a unit vector that is uniform on the sphere."""
    draws = normals(key, counter, n)
    return scaled(1.0 / norm(draws), draws)
