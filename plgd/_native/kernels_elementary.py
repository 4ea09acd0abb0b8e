"""Compiled twins of `plgd._core.elementary` and `plgd._core.random`."""

import math

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.random import bits
from plgd._core.random import uniforms as draw_uniforms
from plgd._native.kernels_linear import aligned_empty
from plgd._native.scalar_math import (
    MAX_ANGLE,
    exp_of_negative,
    log,
    log_1_plus,
    sin_cos,
    unit_fraction,
)

# Second halves are written through slices: an index that might be negative does not vectorise.


def sin_and_cos(x: Vector) -> Vector:
    out = aligned_empty(2 * x.size)
    cosines = out[x.size :]
    too_large = 0
    for i in range(x.size):
        out[i], cosines[i] = sin_cos(x[i])
        too_large += abs(x[i]) > MAX_ANGLE
    if too_large:
        for i in range(x.size):
            out[i], cosines[i] = math.sin(x[i]), math.cos(x[i])
    return out


def sin_and_cos_pullback(sines_cosines: Vector, weights: Vector) -> Vector:
    n = sines_cosines.size // 2
    out, cosines, cosine_weights = np.empty(n), sines_cosines[n:], weights[n:]
    for i in range(n):
        out[i] = weights[i] * cosines[i] - cosine_weights[i] * sines_cosines[i]
    return out


def softplus_sum(x: Vector) -> float:
    terms = np.empty(x.size)
    for i in range(x.size):
        terms[i] = (x[i] if x[i] > 0.0 else 0.0) + log_1_plus(exp_of_negative(-abs(x[i])))
    # Pairwise, as in NumPy: line searches compare values that differ in their last digits.
    count = x.size
    while count > 1:
        half = count // 2
        upper = terms[count - half : count]
        for i in range(half):
            terms[i] += upper[i]
        count -= half
    return terms[0]


def sigmoid(x: Vector) -> Vector:
    out = np.empty(x.size)
    for i in range(x.size):
        small = exp_of_negative(-abs(x[i]))
        out[i] = (1.0 if x[i] >= 0.0 else small) / (1.0 + small)
    return out


def uniforms(key: int, start: int, count: int) -> Vector:
    out = np.empty(count)
    for i in range(count):
        out[i] = unit_fraction(bits(np.uint64(key), np.uint64(start + i)))
    return out


def normals(key: int, counter: int, n: int) -> Vector:
    pairs = (n + 1) // 2
    out = draw_uniforms(key, 2 * pairs * counter, 2 * pairs)
    second = out[pairs:]
    for i in range(pairs):
        radius = math.sqrt(-2.0 * log(out[i]))
        sine, cosine = sin_cos(2.0 * math.pi * second[i])
        out[i], second[i] = radius * sine, radius * cosine
    return out[:n]


ELEMENTARY = (sin_and_cos, sin_and_cos_pullback, softplus_sum, sigmoid)
RANDOM = (uniforms, normals)
