"""Compiled twins of `plgd._core.vectors`."""

import math

import numpy as np
from numba.extending import register_jitable

from plgd._core import vectors
from plgd._core.contracts import Matrix, Vector
from plgd._native.simd import WIDTH, broadcast, load, misalignment, multiply_add, store, sum_lanes

Four = tuple[float, float, float, float]


def dot(a: Vector, b: Vector) -> float:
    whole = a.size - a.size % WIDTH
    sums = broadcast(0.0)
    for j in range(0, whole, WIDTH):
        sums = multiply_add(load(a, j), load(b, j), sums)
    result = sum_lanes(sums)
    for j in range(whole, a.size):
        result += a[j] * b[j]
    return result


def norm(a: Vector) -> float:
    square = vectors.dot(a, a)
    if square < 1e-280 or square > 1e280:
        scale = 2.0**600 if square < 1.0 else 2.0**-600
        b = vectors.scaled(scale, a)
        return math.sqrt(vectors.dot(b, b)) / scale
    return math.sqrt(square)


def moved(x: Vector, length: float, direction: Vector) -> Vector:
    out = np.empty(x.size)
    for i in range(x.size):
        out[i] = x[i] + length * direction[i]
    return out


def scaled(factor: float, x: Vector) -> Vector:
    out = np.empty(x.size)
    for i in range(x.size):
        out[i] = factor * x[i]
    return out


def product(a: Vector, b: Vector) -> Vector:
    out = np.empty(a.size)
    for i in range(a.size):
        out[i] = a[i] * b[i]
    return out


def add_to(total: Vector, factor: float, x: Vector) -> None:
    for i in range(x.size):
        total[i] += factor * x[i]


def copy_to(target: Vector, source: Vector) -> None:
    for i in range(source.size):
        target[i] = source[i]


def equal(a: Vector, b: Vector) -> bool:
    differences = 0
    for i in range(a.size):
        differences += a[i] != b[i]
    return differences == 0


@register_jitable
def aligned_empty(n: int) -> Vector:
    """Numba aligns to half a cache line, and a load or store that straddles two is slow."""
    padded = np.empty(n + WIDTH)
    start = WIDTH - misalignment(padded)
    return padded[start : start + n]


@register_jitable
def _aligned_zeros(n: int) -> Vector:
    out = aligned_empty(n)
    for i in range(n):
        out[i] = 0.0
    return out


# Rows go four at a time, so that one load of the vector serves four of the matrix. Past the last
# row, a block repeats it with weight 0.


@register_jitable
def _block(matrix: Matrix, row: int) -> tuple[int, int, int, int]:
    last = len(matrix) - 1
    return row, min(row + 1, last), min(row + 2, last), min(row + 3, last)


@register_jitable(fastmath={"contract"})
def _block_times(matrix: Matrix, row: int, start: int, x: Vector) -> Four:
    a, b, c, d = _block(matrix, row)
    n = x.size
    whole = n - n % WIDTH
    sum_a = sum_b = sum_c = sum_d = broadcast(0.0)
    for j in range(start, whole, WIDTH):
        lanes = load(x, j)
        sum_a = multiply_add(load(matrix, a * n + j), lanes, sum_a)
        sum_b = multiply_add(load(matrix, b * n + j), lanes, sum_b)
        sum_c = multiply_add(load(matrix, c * n + j), lanes, sum_c)
        sum_d = multiply_add(load(matrix, d * n + j), lanes, sum_d)
    p, q, r, s = sum_lanes(sum_a), sum_lanes(sum_b), sum_lanes(sum_c), sum_lanes(sum_d)
    for j in range(whole, n):
        p += matrix[a, j] * x[j]
        q += matrix[b, j] * x[j]
        r += matrix[c, j] * x[j]
        s += matrix[d, j] * x[j]
    return p, q, r, s


@register_jitable(fastmath={"contract"})
def _add_block(out: Vector, matrix: Matrix, row: int, start: int, weights: Four) -> None:
    a, b, c, d = _block(matrix, row)
    p, q, r, s = weights
    q, r, s = q if b > a else 0.0, r if c > b else 0.0, s if d > c else 0.0
    n = out.size
    whole = n - n % WIDTH
    for j in range(start, whole, WIDTH):
        lanes = multiply_add(load(matrix, a * n + j), broadcast(p), load(out, j))
        lanes = multiply_add(load(matrix, b * n + j), broadcast(q), lanes)
        lanes = multiply_add(load(matrix, c * n + j), broadcast(r), lanes)
        store(out, j, multiply_add(load(matrix, d * n + j), broadcast(s), lanes))
    for j in range(whole, n):
        out[j] += p * matrix[a, j] + q * matrix[b, j] + r * matrix[c, j] + s * matrix[d, j]


def times(matrix: Matrix, x: Vector) -> Vector:
    out = np.empty(len(matrix))
    for row in range(0, len(matrix), 4):
        a, b, c, d = _block(matrix, row)
        out[a], out[b], out[c], out[d] = _block_times(matrix, row, 0, x)
    return out


def transposed_times(matrix: Matrix, x: Vector) -> Vector:
    out = _aligned_zeros(matrix.shape[1])
    for row in range(0, len(matrix), 4):
        a, b, c, d = _block(matrix, row)
        _add_block(out, matrix, row, 0, (x[a], x[b], x[c], x[d]))
    return out


def residual_gradient(upper: Matrix, x: Vector, target: Vector) -> Vector:
    out = _aligned_zeros(x.size)
    for row in range(0, len(upper), 4):
        a, b, c, d = _block(upper, row)
        start = row - row % WIDTH  # all zeros before it
        p, q, r, s = _block_times(upper, row, start, x)
        # The block is still in the nearest cache.
        residuals = p - target[a], q - target[b], r - target[c], s - target[d]
        _add_block(out, upper, row, start, residuals)
    return out


VECTORS = (
    *(dot, norm, moved, scaled, product, add_to, copy_to, equal),
    *(times, transposed_times, residual_gradient),
)
