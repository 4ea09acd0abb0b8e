"""Easy functions whose errors are the difficulty."""

import itertools

import numpy as np
from scipy.special import expit

from kinds.case import Case, Function, near_a_minimum, rotation


def _logistic(rng: np.random.Generator, n: int, rows: int = 2000) -> Function:
    a = rng.standard_normal((rows, n)) * np.geomspace(1, 0.1, n)
    a *= np.where(rng.random(rows) < expit(a @ rng.standard_normal(n)), 1, -1)[:, None]

    def loss(x: np.ndarray, chosen: object = slice(None)) -> tuple[float, np.ndarray]:
        margins = a[chosen] @ x
        return np.logaddexp(0, -margins).mean(), -expit(-margins) @ a[chosen] / margins.size

    return loss


def minibatches(seed: int) -> Case:
    rng, x0 = np.random.default_rng(seed), np.zeros(12)
    loss = _logistic(rng, x0.size)
    is_good = near_a_minimum(loss, x0, 0.05)
    return Case(lambda x: loss(x, rng.integers(2000, size=32)), True, x0, is_good)


def shot_noise(seed: int) -> Case:
    """Each value is a mean of 1,000 coin tosses for each angle, and there is no gradient."""
    rng = np.random.default_rng(seed)
    n = 3 + seed % 4
    best = rng.uniform(-3, 3, n)

    def sampled(x: np.ndarray) -> float:
        return rng.binomial(1000, 0.5 - 0.45 * np.cos(x - best)).sum() / 450

    noise = np.sqrt(n / 1000)
    x0 = rng.uniform(-3, 3, n)
    return Case(sampled, None, x0, lambda x: np.sum(1 - np.cos(x - best)) < 10 * noise)


def first_value_is_off(seed: int) -> Case:
    """A cache that is still cold changes the very first value."""
    rng, calls = np.random.default_rng(seed), itertools.count()
    n, offset = 2 + seed % 5, (-1) ** seed * 10.0 ** -(3 + seed % 7)
    a = rotation(rng, n) * np.geomspace(1, 6, n)[:, None]

    def fun(x: np.ndarray) -> float:
        return 1 + np.sum((a @ (x - 1)) ** 2) + (0 if next(calls) else offset)

    return Case(fun, None, rng.standard_normal(n), lambda x: np.sum((a @ (x - 1)) ** 2) < 1e-6)


def warm_started(seed: int) -> Case:
    """Each call goes on with an inner iteration from where the last call left it."""
    rng = np.random.default_rng(seed)
    n, sweeps = 3 + seed % 5, (3, 10, 30)[seed % 3]
    coupling, target = 0.6 * rotation(rng, n), rng.standard_normal(n)
    inverse, inner = np.linalg.inv(np.eye(n) - coupling), np.zeros(n)

    def fun(x: np.ndarray) -> float:
        for _ in range(sweeps):
            inner[:] = coupling @ inner + x
        return 1 + np.sum((inner - target) ** 2) / 2

    def both(x: np.ndarray) -> tuple[float, np.ndarray]:
        return fun(x), (inner - target) @ inverse

    def is_good(x: np.ndarray) -> bool:
        return np.sum((inverse @ x - target) ** 2) < 1e-4

    x0 = rng.standard_normal(n)
    return Case(both, True, x0, is_good) if seed % 2 else Case(fun, None, x0, is_good)


def coarse_values(seed: int) -> Case:
    """A large constant in float32 hides the decrease, while the gradient stays accurate."""
    rng, x0 = np.random.default_rng(seed), np.ones(20 + 20 * (seed % 3))
    loss, offset = _logistic(rng, x0.size, 500), np.float32(10.0 ** (4 + seed // 3 % 3))

    def served(x: np.ndarray) -> tuple[float, np.ndarray]:
        f, g = loss(x.astype(np.float32))
        return float(np.float32(f) + offset), g.astype(np.float32)

    return Case(served, True, x0, lambda x: np.linalg.norm(loss(x)[1]) < 1e-5)


def scaled_gradient(seed: int) -> Case:
    """The gradient is that of a sum where the value is a mean, or the other way round."""
    rng, x0 = np.random.default_rng(seed), np.zeros(5 + 4 * (seed % 5))
    loss, factor = _logistic(rng, x0.size, 300), (1 / 300, 2, 300)[seed % 3]
    is_good = near_a_minimum(loss, x0, 1e-4)
    return Case(lambda x: loss(x)[0], lambda x: factor * loss(x)[1], x0, is_good)


def biased_gradient(seed: int) -> Case:
    rng, x0 = np.random.default_rng(seed), np.ones(4 + 8 * (seed % 3))
    loss, bias = _logistic(rng, x0.size, 300), rng.normal(0, 1e-4, x0.size)
    return Case(
        lambda x: loss(x)[0],
        lambda x: loss(x)[1] + bias,
        x0,
        lambda x: np.linalg.norm(loss(x)[1]) < 3 * np.linalg.norm(bias),
    )


def rough_values(seed: int) -> Case:
    """As an adaptive integrator does, the value jumps a little wherever x crosses a fine grid."""
    rng, x0 = np.random.default_rng(seed), np.ones(3 + seed % 4)
    loss, cell = _logistic(rng, x0.size, 300), 10.0 ** -(3 + seed % 3)

    def fun(x: np.ndarray) -> float:
        return loss(x)[0] + 1e-7 * np.sin(1e3 * np.floor(x / cell) @ np.arange(1, x.size + 1))

    return Case(fun, None, x0, near_a_minimum(loss, x0, 1e-4))
