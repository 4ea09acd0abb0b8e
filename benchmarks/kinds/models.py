"""Models from applications, with the errors that they have in practice."""

import numpy as np
from scipy.special import logsumexp, softmax

from kinds.case import Case, near_a_minimum, with_gradient


def matrix_factorisation(seed: int) -> Case:
    """The minima form a manifold, since only the product of the factors counts."""
    rng = np.random.default_rng(seed)
    target = rng.standard_normal((8, 2)) @ rng.standard_normal((2, 8)) + rng.normal(0, 0.1, (8, 8))

    def loss(x: np.ndarray, dtype: type = np.float64) -> tuple[float, np.ndarray]:
        left, right = x.astype(dtype).reshape(2, 8, 2)
        r = left @ right.T - target.astype(dtype)
        return float(np.sum(r * r) / 2), np.concatenate((r @ right, r.T @ left)).ravel()

    least = np.sum(np.linalg.svd(target).S[2:] ** 2) / 2
    x0 = rng.normal(0, 0.1, 32)
    return Case(lambda x: loss(x, np.float32), True, x0, lambda x: loss(x)[0] < 1.001 * least)


def atomic_cluster(seed: int) -> Case:
    """Lennard-Jones atoms, whose energy and forces are read from a file with six digits."""
    rng = np.random.default_rng(seed)

    def energy(x: np.ndarray) -> tuple[float, np.ndarray]:
        apart = x.reshape(-1, 1, 3) - x.reshape(1, -1, 3)
        squares = np.sum(apart**2, axis=2) + np.diag(np.full(x.size // 3, np.inf))
        sixth = squares**-3
        pulls = 24 * (sixth - 2 * sixth**2) / squares
        return 2 * np.sum(sixth**2 - sixth), np.einsum("ij,ijk->ik", pulls, apart).ravel()

    def printed(x: np.ndarray) -> tuple[float, np.ndarray]:
        f, g = energy(x)
        return round(f, 6), g.round(6)

    x0 = 1.2 * np.indices((2, 2, 2)).reshape(3, -1).T.ravel() + rng.normal(0, 0.08, 24)
    return Case(printed, True, x0, near_a_minimum(energy, x0, 1e-4))


def truncated_transport(seed: int) -> Case:
    """Points are matched to a cloud by an entropic transport cost, from 30 Sinkhorn sweeps."""
    rng = np.random.default_rng(seed)
    cloud = rng.standard_normal((20, 2))

    def cost(x: np.ndarray, sweeps: int = 400) -> tuple[float, np.ndarray]:
        apart = x.reshape(-1, 1, 2) - cloud
        exponents = -np.sum(apart**2, axis=2)
        kernel, v = np.exp(exponents - (shift := exponents.max(axis=1))[:, None]), np.ones(20)
        for _ in range(sweeps):
            u = 1 / (4 * kernel @ v)
            v = 1 / (20 * u @ kernel)
        plan = u[:, None] * kernel * v
        dual = np.mean(np.log(u) - shift) + np.log(v).mean()
        return dual, 2 * np.einsum("ij,ijk->ik", plan, apart).ravel()

    x0 = rng.standard_normal(8)
    return Case(lambda x: cost(x, 30), True, x0, near_a_minimum(cost, x0, 1e-3))


def mixture_likelihood(seed: int) -> Case:
    """Two normal components, with bounds on the weight and the widths, and no gradient."""
    rng = np.random.default_rng(seed)
    data = np.concatenate((rng.normal(100, 5, 150), rng.normal(130, 12, 250)))

    def fun(p: np.ndarray) -> float:
        densities = np.exp(-(((data[:, None] - p[1:3]) / p[3:]) ** 2) / 2) / p[3:]
        return -np.log(densities @ [p[0], 1 - p[0]]).sum()

    bounds = [(0.01, 0.99), (None, None), (None, None), (0.5, None), (0.5, None)]
    x0 = np.array([0.5, 90, 140, 20, 20]) * rng.uniform(0.9, 1.1, 5)
    return Case(fun, None, x0, near_a_minimum(with_gradient(fun), x0, 1e-7, bounds), bounds)


def heavy_tailed_gradient(seed: int) -> Case:
    """A multinomial regression, whose gradient has Student's noise with 3 degrees of freedom."""
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((200, 4))
    labels = np.eye(3)[(a @ rng.standard_normal((4, 3)) + rng.gumbel(size=(200, 3))).argmax(axis=1)]

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        scores = a @ x.reshape(4, 3)
        value = np.mean(logsumexp(scores, axis=1) - np.sum(labels * scores, axis=1))
        return value, (a.T @ (softmax(scores, axis=1) - labels)).ravel() / 200

    def jac(x: np.ndarray) -> np.ndarray:
        return loss(x)[1] + 1e-3 * rng.standard_t(3, x.size)

    x0 = np.zeros(12)
    return Case(lambda x: loss(x)[0], jac, x0, near_a_minimum(loss, x0, 0.01))


def image_deblurring(seed: int) -> Case:
    """Poisson counts of 400 blurred pixels that cannot be negative, computed in float32."""
    rng, t = np.random.default_rng(seed), np.arange(400)
    blur = np.exp(-((t[:, None] - t) ** 2) / 8) / 5
    counts = rng.poisson(blur @ (200 * (np.sin(t / 15) > 0.5)) + 1)

    def loss(x: np.ndarray, dtype: type = np.float64) -> tuple[float, np.ndarray]:
        x, k, y = x.astype(dtype), blur.astype(dtype), counts.astype(dtype)
        means, steps = k @ x + 1, np.diff(x)
        value = np.sum(means - y * np.log(means)) + 1e-3 * steps @ steps
        return float(value), (1 - y / means) @ k - 2e-3 * np.diff(steps, prepend=0, append=0)

    x0, bounds = np.full(400, 50.0), [(0, None)] * 400
    is_good = near_a_minimum(loss, x0, 1e-5, bounds)
    return Case(lambda x: loss(x, np.float32), True, x0, is_good, bounds)


def simulated_moments(seed: int) -> Case:
    """Each value simulates an autoregression afresh, and compares three moments. No gradient."""
    rng = np.random.default_rng(seed)

    def moments(p: np.ndarray) -> np.ndarray:
        return np.array([p[0], np.exp(p[1]), np.exp(p[1]) * np.tanh(p[2])])

    def simulated(p: np.ndarray) -> float:
        first, shocks = rng.standard_normal((2, 4000))
        second = np.tanh(p[2]) * first + shocks / np.cosh(p[2])
        a, b = p[0] + np.exp(p[1] / 2) * np.array([first, second])
        return np.sum((np.array([a.mean(), *np.cov(a, b)[0]]) - observed) ** 2)

    observed, x0 = moments(np.array([2.0, 0.3, 0.7])), rng.normal(0, 0.5, 3)
    return Case(simulated, None, x0, lambda p: np.sum((moments(p) - observed) ** 2) < 0.03)


def sparsified_gradient(seed: int) -> Case:
    """Only the largest quarter of the gradient's entries is sent."""
    rng = np.random.default_rng(seed)
    a, b = rng.standard_normal((60, 16)), rng.standard_normal(60)

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        return np.sum((a @ x - b) ** 2) / 2, (a @ x - b) @ a

    def jac(x: np.ndarray) -> np.ndarray:
        g = loss(x)[1]
        return g * (np.abs(g) >= np.sort(np.abs(g))[-4])

    x0 = np.ones(16)
    return Case(lambda x: loss(x)[0], jac, x0, near_a_minimum(loss, x0, 1e-6))
