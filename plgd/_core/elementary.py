"""Elementwise functions. These are the definitions; `plgd._native` has vectorised twins."""

import numpy as np

from plgd._core.contracts import Vector


def sin_and_cos(x: Vector) -> Vector:
    """The sines, followed by the cosines."""
    return np.concatenate((np.sin(x), np.cos(x)))


def sin_and_cos_pullback(sines_cosines: Vector, weights: Vector) -> Vector:
    """The gradient in x of ⟨weights, sin_and_cos(x)⟩, given `sines_cosines` = sin_and_cos(x)."""
    n = sines_cosines.size // 2
    return weights[:n] * sines_cosines[n:] - weights[n:] * sines_cosines[:n]


def softplus_sum(x: Vector) -> float:
    """Σ log(1 + exp(xᵢ))."""
    return float(np.logaddexp(0.0, x).sum())


def sigmoid(x: Vector) -> Vector:
    small = np.exp(-np.abs(x))
    return np.where(x >= 0.0, 1.0, small) / (1.0 + small)
