"""A plain NumPy transcription of the paper's formulas. It shares no code with plgd.

The benchmarks time plgd against it, and the tests take it as independent truth.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

Gradient = Callable[[np.ndarray], np.ndarray]
Value = Callable[[np.ndarray], float]
STOP = np.sqrt(6)


class Instance(NamedTuple):
    value: Value
    gradient: Gradient
    x0: np.ndarray
    L: float
    L_min: float


def quadratic(mu: float) -> Instance:
    d = np.concatenate([np.zeros(10), np.linspace(mu, 1, 90)])
    return Instance(lambda x: 0.5 * d @ x**2, lambda x: d * x, np.full(100, 100.0), 1.0, mu / 4)


def logistic() -> Instance:
    stream = np.random.RandomState(1)
    R = np.linalg.qr(stream.randn(200, 200))[0][:50]
    raw = np.vstack([R, R, stream.randint(-10, 10, (600, 50)) @ R])
    W = (raw - raw.mean(axis=0)) / raw.std()
    y = np.sign(W @ stream.randn(200))
    y[:50] *= -1
    return Instance(
        lambda x: np.logaddexp(0, -y * (W @ x)).mean(),
        lambda x: -W.T @ (y / (1 + np.exp(y * (W @ x)))) / 700,
        np.full(200, 0.1),
        np.linalg.norm(W, 2) ** 2 / (4 * 700),
        1e-12,
    )


def _trig(stream: np.random.RandomState, m: int) -> Instance:
    Q = np.linalg.qr(stream.randn(256, 256))[0]
    A, B = stream.rand(m, m) @ Q[:m], stream.rand(m, m) @ Q[m : 2 * m]
    solution = stream.randn(256)
    E = A @ np.sin(solution) + B @ np.cos(solution)

    def value(x: np.ndarray) -> float:
        r = A @ np.sin(x) + B @ np.cos(x) - E
        return r @ r

    def gradient(x: np.ndarray) -> np.ndarray:
        sin, cos = np.sin(x), np.cos(x)
        r = A @ sin + B @ cos - E
        return 2 * ((A.T @ r) * cos - (B.T @ r) * sin)

    L = 8 * np.sqrt(2) * np.linalg.norm(np.hstack([A, B]), 2) ** 2
    mu = min(np.linalg.eigvalsh(A @ A.T)[0], np.linalg.eigvalsh(B @ B.T)[0])
    return Instance(value, gradient, np.ones(256), L, mu / 4)


@cache
def trig_instances() -> dict[int, Instance]:
    """The paper's three lie on one stream, which also fed its noise."""
    stream, instances = np.random.RandomState(1), {}
    for m, discarded in ((8, 0), (32, 67_439), (128, 300_483)):
        for _ in range(256):
            stream.randn(discarded)
        instances[m] = _trig(stream, m)
    return instances


def instance(problem: str, mu: float = 0.01, m: int = 8) -> Instance:
    if problem == "trig":
        return trig_instances()[m]
    return quadratic(mu) if problem == "quadratic" else logistic()


def noisy(gradient: Gradient, delta: float, rng: np.random.Generator) -> Gradient:
    def served(x: np.ndarray) -> np.ndarray:
        v = rng.standard_normal(x.size)
        return gradient(x) + delta / np.linalg.norm(v) * v

    return served


def constant(p: Instance, delta: float, cap: int) -> tuple[np.ndarray, int]:
    x, g, steps = p.x0, p.gradient(p.x0), 0
    while steps < cap and np.linalg.norm(g) > STOP * delta:
        x = x - g / p.L
        g, steps = p.gradient(x), steps + 1
    return x, steps


def algorithm1(
    p: Instance, delta: float, cap: int, printed: bool, value_delta: float = 0.0
) -> tuple[np.ndarray, int]:
    x, f, g, L, steps = p.x0, p.value(p.x0), p.gradient(p.x0), 1.0, 0
    while steps < cap and np.linalg.norm(g) > STOP * delta:
        L = max(L / 2, p.L_min)
        while True:
            s = -g / (2 * L)
            f_next, length = p.value(x + s), np.linalg.norm(s)
            if printed:
                slack = L * length**2 + delta**2 / (2 * L) + 2 * value_delta
            else:
                slack = L * length**2 / 2 + delta * length
            if f_next <= f + g @ s + slack:
                break
            L *= 2
        x, f = x + s, f_next
        g, steps = p.gradient(x), steps + 1
    return x, steps


def algorithm2(p: Instance, cap: int) -> tuple[np.ndarray, int]:
    x, f, g, steps = p.x0, p.value(p.x0), p.gradient(p.x0), 0
    L, delta, largest = 1.0, 1e-4, 1e-12

    def trial(L: float) -> tuple[np.ndarray, float, float]:
        """The point, its value, and the least Δ that passes the test."""
        s = -g / (2 * L)
        f_next, length = p.value(x + s), np.linalg.norm(s)
        return x + s, f_next, (f_next - f - g @ s - L * length**2 / 2) / length

    while steps < cap and (steps == 0 or np.linalg.norm(g) > STOP * largest):
        L = max(L / 2, p.L_min)
        while (best := trial(L))[2] > delta:
            L, delta = 2 * L, 2 * delta
        delta = largest = max(best[2], largest)
        while p.L_min < L and (longer := trial(max(L / 2, p.L_min)))[2] <= delta:
            L, best = max(L / 2, p.L_min), longer
        x, f = best[:2]
        g, steps = p.gradient(x), steps + 1
    return x, steps


def solve(
    solver: str, p: Instance, delta: float, cap: int, value_delta: float = 0.0
) -> tuple[np.ndarray, int]:
    """The last point and the number of steps. `p` serves whatever noise there is."""
    if solver == "constant":
        return constant(p, delta, cap)
    if solver == "adaptive-l-delta":
        return algorithm2(p, cap)
    return algorithm1(p, delta, cap, solver == "adaptive-l", value_delta)
