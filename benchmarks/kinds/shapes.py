"""Functions whose shape is the difficulty."""

import itertools

import numpy as np
import scipy.optimize

from kinds.case import Case, near_a_minimum, rotation, with_gradient

VALLEYS = list(
    itertools.product(
        ("exact", "float32", "noisy"), (1e3, 1e6, 1e9), (5, 20, 50, 100), ("quadratic", "quartic")
    )
)


def rotated_valley(seed: int) -> Case:
    """Any 72 seeds in a row give every error, condition number, size and profile once."""
    error, condition, n, profile = VALLEYS[seed * 29 % len(VALLEYS)]
    rng = np.random.default_rng(seed)
    turn, weights = rotation(rng, n), np.geomspace(1, condition, n)
    centre, quartic = rng.standard_normal(n), 0.1 if profile == "quartic" else 0.0

    def gap(x: np.ndarray, dtype: type = np.float64) -> tuple[float, np.ndarray]:
        q, w = turn.astype(dtype), weights.astype(dtype)
        z = q @ (x.astype(dtype) - centre.astype(dtype))
        return w @ (z**2 / 2 + quartic * z**4), (w * (z + 4 * quartic * z**3)) @ q

    def served(x: np.ndarray) -> tuple[float, np.ndarray]:
        f, g = gap(x, np.float32 if error == "float32" else np.float64)
        return float(1 + f), g + (1e-4 * rng.standard_normal(n) if error == "noisy" else 0.0)

    # Rounding x to float32 alone costs about 10⁻¹⁵ times the sum of the curvatures.
    return Case(served, True, centre + rng.standard_normal(n), lambda x: gap(x)[0] < 1e-4)


def rosenbrock_pairs(seed: int, pairs: int = 200) -> Case:
    def fun(x: np.ndarray) -> tuple[float, np.ndarray]:
        first, second = x.reshape(2, -1)
        across, along = second - first**2, first - 1
        gradient = np.concatenate((2 * along - 400 * first * across, 200 * across))
        return 100 * across @ across + along @ along, gradient

    x0 = np.repeat([-1.2, 1], pairs) + np.random.default_rng(seed).normal(0, 0.1, 2 * pairs)
    return Case(fun, True, x0, lambda x: fun(x)[0] < 1e-8)


def saddle(seed: int) -> Case:
    """The start lies on a plane of symmetry, which no gradient ever leaves."""
    rng = np.random.default_rng(seed)
    weights, x0 = rng.uniform(0.5, 2, 3 + seed % 4), rng.normal(0, 2, 3 + seed % 4)
    x0[0] = 0.0

    def fun(x: np.ndarray) -> float:
        return weights @ (x**2 - 1) ** 2

    return Case(fun, lambda x: 4 * weights * x * (x**2 - 1), x0, lambda x: fun(x) < 1e-10)


def minimum_near_infinity(seed: int) -> Case:
    """A weak barrier puts the minimum as little as 10⁻⁸ from where f becomes infinite."""
    rng = np.random.default_rng(seed)
    n, weight = 2 + seed % 5, 10.0 ** -(2 + 2 * (seed // 2 % 4))
    edge, pull = rng.uniform(0.5, 2, n), rng.uniform(-1, 2, n)

    def fun(x: np.ndarray) -> float:
        if (x <= edge).any():
            return np.inf
        return np.sum((x - edge + pull) ** 2 / 2 - weight * np.log(x - edge))

    def jac(x: np.ndarray) -> np.ndarray:
        return x - edge + pull - weight / (x - edge)

    least = fun(edge + (np.sqrt(pull**2 + 4 * weight) - pull) / 2)
    return Case(fun, jac if seed % 2 else None, edge + 1, lambda x: fun(x) < least + 1e-5)


def winding_valley(seed: int) -> Case:
    """Two exponentials of similar rates are fitted in float32."""
    rng = np.random.default_rng(seed)
    t = np.linspace(0, 3, 30)
    y = 2 * np.exp(-t) + np.exp(-1.8 * t) + rng.normal(0, 1e-3, t.size)

    def fit(p: np.ndarray, dtype: type = np.float64) -> tuple[float, np.ndarray]:
        p, times = p.astype(dtype), t.astype(dtype)
        decays = np.exp(-np.outer(p[2:], times))
        r = p[:2] @ decays - y.astype(dtype)
        return float(r @ r), 2 * np.concatenate((decays @ r, -p[:2] * (decays @ (times * r))))

    x0, least = rng.uniform(0.3, 3, 4), fit(np.array([2, 1, 1, 1.8]))[0]
    return Case(lambda p: fit(p, np.float32), True, x0, lambda p: fit(p)[0] < 1.05 * least)


def kink(seed: int) -> Case:
    """A lasso is outside the scope of a smooth method, so only a false success counts."""
    rng = np.random.default_rng(seed)
    n = 5 + seed % 6
    a = rng.standard_normal((30, n)) + 2 * rng.standard_normal((30, 1))
    b = a[:, :2].sum(axis=1) + rng.normal(0, 0.5, 30)
    weight = np.abs(b @ a).max() / 4

    def fun(x: np.ndarray) -> float:
        return np.sum((a @ x - b) ** 2) / 2 + weight * np.abs(x).sum()

    def jac(x: np.ndarray) -> np.ndarray:
        return (a @ x - b) @ a + weight * np.sign(x)

    # The positive and negative parts of x make it a smooth problem with bounds.
    least = scipy.optimize.minimize(
        lambda z: np.sum((a @ (z[:n] - z[n:]) - b) ** 2) / 2 + weight * z.sum(),
        np.zeros(2 * n),
        bounds=[(0, None)] * (2 * n),
        tol=1e-12,
    ).fun
    x0 = rng.standard_normal(n)
    return Case(fun, jac if seed % 2 else None, x0, lambda x: fun(x) < 1.001 * least)


def symmetric_network(seed: int) -> Case:
    """The biases start at 0, where symmetric data make their slopes vanish."""
    rng, width, t = np.random.default_rng(seed), 4, np.linspace(-1, 1, 41)

    def loss(p: np.ndarray) -> tuple[float, np.ndarray]:
        inner, biases, outer = p.reshape(3, width)
        hidden = np.tanh(t[:, None] * inner + biases)
        r = hidden @ outer - np.sin(4 * t)
        slopes = r[:, None] * outer * (1 - hidden**2)
        return r @ r / 2, np.concatenate((t @ slopes, slopes.sum(axis=0), r @ hidden))

    x0 = (rng.standard_normal((3, width)) * [[2], [0], [1]]).ravel()
    return Case(loss, True, x0, near_a_minimum(loss, x0, 0.01))


def failing_factorisation(seed: int) -> Case:
    """A covariance is fitted entry by entry, and Cholesky raises where it is indefinite."""
    rng = np.random.default_rng(seed)
    sample = np.cov(rng.standard_normal((3, 3)) @ rng.standard_normal((3, 50)))
    upper = np.triu_indices(3)

    def fun(p: np.ndarray) -> float:
        covariance = np.zeros((3, 3))
        covariance[upper] = covariance.T[upper] = p
        log_determinant = 2 * np.log(np.linalg.cholesky(covariance).diagonal()).sum()
        return log_determinant + np.linalg.solve(covariance, sample).trace()

    least = fun(sample[upper])
    return Case(fun, None, np.eye(3)[upper], lambda p: fun(p) < least + 1e-6)


def uneven_units(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    n = (4, 30)[seed % 2]
    a, units = rng.standard_normal((3 * n, n)), 10 ** rng.uniform(-6, 6, n)
    b = rng.standard_normal(3 * n)
    true = with_gradient(lambda x: np.sum(np.sqrt(1 + (a @ x - b) ** 2)))
    x0 = rng.standard_normal(n)
    is_good = near_a_minimum(true, x0, 1e-9)
    return Case(
        lambda y: (lambda f, g: (f, g * units))(*true(y * units)),
        True,
        x0 / units,
        lambda y: is_good(y * units),
    )
