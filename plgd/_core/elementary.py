"""Elementwise functions. These are the definitions; `plgd._native` has vectorised twins."""

import numpy as np

from plgd._core.contracts import Vector


def sin_and_cos(x: Vector) -> Vector:
    """The sines, followed by the cosines."""
    return np.concatenate((np.sin(x), np.cos(x)))


def sin_and_cos_pullback(waves: Vector, weights: Vector) -> Vector:
    """The gradient in x of ⟨weights, sin_and_cos(x)⟩, given `waves` = sin_and_cos(x)."""
    n = waves.size // 2
    return weights[:n] * waves[n:] - weights[n:] * waves[:n]


def softplus_sum(x: Vector) -> float:
    """Σ log(1 + exp(xᵢ))."""
    return float(np.logaddexp(0.0, x).sum())


def sigmoid(x: Vector) -> Vector:
    small = np.exp(-np.abs(x))
    return np.where(x >= 0.0, 1.0, small) / (1.0 + small)
