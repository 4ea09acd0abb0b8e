"""The compiled forms of `vectors`, `random` and `clock` in `plgd._core`, most as SIMD kernels.

Compiled code calls each function here in place of the plain function of the same name, which
documents it.
"""

import math

import numpy as np
from numba.extending import register_jitable

from plgd._core import random, vectors
from plgd._core.contracts import Matrix, Vector
from plgd._native import intrinsics, scalar_math
from plgd._native.intrinsics import WIDTH, broadcast, load, multiply_add, store, sum_lanes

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


identical = equal


@register_jitable
def aligned_empty(n: int) -> Vector:
    """Return a vector that starts on a cache line. Numba itself aligns only to half of one."""
    padded = np.empty(n + WIDTH)
    start = WIDTH - intrinsics.misalignment(padded)
    return padded[start : start + n]


@register_jitable
def _aligned_zeros(n: int) -> Vector:
    out = aligned_empty(n)
    for i in range(n):
        out[i] = 0.0
    return out


# Rows go four at a time, so that one load of the vector serves four of the matrix. A block that
# reaches past the last row repeats that row with weight 0.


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


def residual_gradient(upper: Matrix, x: Vector, target: Vector) -> tuple[Vector, Vector]:
    residual, out = np.empty(len(upper)), _aligned_zeros(x.size)
    for row in range(0, len(upper), 4):
        a, b, c, d = _block(upper, row)
        start = row - row % WIDTH  # the block's earlier columns are all zero
        p, q, r, s = _block_times(upper, row, start, x)
        # The block is still in the CPU's L1 cache, so reading it again is cheap.
        residuals = p - target[a], q - target[b], r - target[c], s - target[d]
        residual[a], residual[b], residual[c], residual[d] = residuals
        _add_block(out, upper, row, start, residuals)
    return residual, out


# Second halves are written through slices: an index that might be negative does not vectorise.


def sin_and_cos(x: Vector) -> Vector:
    out = aligned_empty(2 * x.size)
    cosines = out[x.size :]
    too_large = 0
    for i in range(x.size):
        out[i], cosines[i] = scalar_math.sin_cos(x[i])
        too_large += abs(x[i]) > scalar_math.MAX_ANGLE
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
        terms[i] = (x[i] if x[i] > 0.0 else 0.0) + scalar_math.log_1_plus(
            scalar_math.exp_of_negative(-abs(x[i]))
        )
    # Sum pairwise, as NumPy does, since line searches compare the last digits of values.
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
        small = scalar_math.exp_of_negative(-abs(x[i]))
        out[i] = (1.0 if x[i] >= 0.0 else small) / (1.0 + small)
    return out


def uniforms(key: int, start: int, count: int) -> Vector:
    out = np.empty(count)
    for i in range(count):
        out[i] = scalar_math.unit_fraction(random.bits(np.uint64(key), np.uint64(start + i)))
    return out


def normals(key: int, counter: int, n: int) -> Vector:
    pairs = (n + 1) // 2
    out = random.uniforms(key, 2 * pairs * counter, 2 * pairs)
    second = out[pairs:]
    for i in range(pairs):
        radius = math.sqrt(-2.0 * scalar_math.log(out[i]))
        sine, cosine = scalar_math.sin_cos(2.0 * math.pi * second[i])
        out[i], second[i] = radius * sine, radius * cosine
    return out[:n]


def now() -> float:
    return 1e-9 * intrinsics.monotonic_nanoseconds()


def allow_interrupt() -> None:
    intrinsics.run_signal_handlers()
