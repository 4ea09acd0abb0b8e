"""Vector and matrix arithmetic. `plgd._native.kernels` has a SIMD kernel for each operation."""

import numpy as np

from plgd._core import blas
from plgd._core.contracts import Matrix, Vector


def dot(a: Vector, b: Vector) -> float:
    return blas.ddot(a, b)


def norm(a: Vector) -> float:
    """Return ‖a‖ without overflow, and without underflow, which would pass a stop test."""
    return blas.dnrm2(a)


def moved(x: Vector, length: float, direction: Vector) -> Vector:
    """Return x + length·direction."""
    return blas.daxpy(direction, x.copy(), x.size, length)


def scaled(factor: float, x: Vector) -> Vector:
    return factor * x


def product(a: Vector, b: Vector) -> Vector:
    return a * b


def add_to(total: Vector, factor: float, x: Vector) -> None:
    blas.daxpy(x, total, x.size, factor)


def copy_to(target: Vector, source: Vector) -> None:
    target[:] = source


def equal(a: Vector, b: Vector) -> bool:
    return a is b or not np.count_nonzero(a != b)


def identical(a: Vector, b: Vector) -> bool:
    """Return whether they have the same bits, which is quicker to see than that they are equal."""
    return a.tobytes() == b.tobytes()


def times(matrix: Matrix, x: Vector) -> Vector:
    return matrix.dot(x)


def transposed_times(matrix: Matrix, x: Vector) -> Vector:
    return x.dot(matrix)


def residual_gradient(upper: Matrix, x: Vector, target: Vector) -> tuple[Vector, Vector]:
    """Return r = Rx − target and Rᵀr, for an upper triangular R. The kernel reads R only once."""
    residual = upper.dot(x) - target
    return residual, residual.dot(upper)


def aligned(matrix: Matrix) -> Matrix:
    """Return a row-major copy that starts on a cache line, so that no SIMD load straddles two."""
    padded = np.empty(matrix.size + 8)
    start = -padded.ctypes.data % 64 // 8
    copy = padded[start : start + matrix.size].reshape(matrix.shape)
    copy[:] = matrix
    return copy


def sin_and_cos(x: Vector) -> Vector:
    """Return the sines, followed by the cosines."""
    return np.concatenate((np.sin(x), np.cos(x)))


def sin_and_cos_pullback(sines_cosines: Vector, weights: Vector) -> Vector:
    """Return the gradient in x of ⟨weights, sin_and_cos(x)⟩, given sin_and_cos(x)."""
    n = sines_cosines.size // 2
    return weights[:n] * sines_cosines[n:] - weights[n:] * sines_cosines[:n]


def softplus_sum(x: Vector) -> float:
    """Return Σ log(1 + exp(xᵢ))."""
    return float(np.logaddexp(0.0, x).sum())


def sigmoid(x: Vector) -> Vector:
    small = np.exp(-np.abs(x))
    return np.where(x >= 0.0, 1.0, small) / (1.0 + small)
