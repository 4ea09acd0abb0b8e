"""Vector and matrix arithmetic. These are the definitions; `plgd._native` has SIMD twins."""

import math

import numpy as np

from plgd._core.contracts import Matrix, Vector, jitable


def dot(a: Vector, b: Vector) -> float:
    return float(a.dot(b))


@jitable
def norm(a: Vector) -> float:
    square = dot(a, a)
    if square < 1e-280 or square > 1e280:
        # Squares underflow or overflow out here, and a false zero would pass a stop test.
        scale = 2.0**600 if square < 1.0 else 2.0**-600
        b = scaled(scale, a)
        return math.sqrt(dot(b, b)) / scale
    return math.sqrt(square)


def moved(x: Vector, length: float, direction: Vector) -> Vector:
    return x + length * direction


def scaled(factor: float, x: Vector) -> Vector:
    return factor * x


def product(a: Vector, b: Vector) -> Vector:
    return a * b


def add_to(total: Vector, factor: float, x: Vector) -> None:
    total += factor * x


def copy_to(target: Vector, source: Vector) -> None:
    target[:] = source


def equal(a: Vector, b: Vector) -> bool:
    return bool((a == b).all())


def times(matrix: Matrix, x: Vector) -> Vector:
    return matrix.dot(x)


def transposed_times(matrix: Matrix, x: Vector) -> Vector:
    return x.dot(matrix)


def residual_gradient(upper: Matrix, x: Vector, target: Vector) -> Vector:
    """Rᵀ(Rx − target), for R with zeros below its diagonal. Compiled, it takes one pass over R."""
    return (upper.dot(x) - target).dot(upper)


def aligned(matrix: Matrix) -> Matrix:
    """A row-major copy that starts on a cache line, so that no SIMD load straddles two."""
    padded = np.empty(matrix.size + 8)
    start = -padded.ctypes.data % 64 // 8
    copy = padded[start : start + matrix.size].reshape(matrix.shape)
    copy[:] = matrix
    return copy
