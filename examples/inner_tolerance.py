"""Should a method choose its own inner tolerance? Each gradient here takes two linear solves.

The problem takes the request `tol`, and charges the conjugate-gradient iterations that it needs.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.sparse.linalg import cg

import plgd


def control(n: int = 60, condition: float = 100.0) -> plgd.Problem:
    """Choose x so that the solution u of Au = x is near a target, with a penalty on x."""
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_normal((n, n))).Q
    A, target = basis * np.geomspace(1, condition, n) @ basis.T, rng.standard_normal(n)
    inverse, penalty = np.linalg.inv(A), 0.1

    def fun(x: np.ndarray) -> float:
        return (np.sum((inverse @ x - target) ** 2) + penalty * x @ x) / 2

    def jac(x: np.ndarray) -> np.ndarray:
        return inverse @ (inverse @ x - target) + penalty * x

    def inexact_jac(x: np.ndarray, charge: Callable[..., None], tol: float = 1e-10) -> np.ndarray:
        def solve(b: np.ndarray) -> np.ndarray:
            return cg(A, b, rtol=tol, callback=lambda _: charge(inner=1))[0]

        return solve(solve(x) - target) + penalty * x

    return plgd.Problem(fun, jac, np.ones(n), L=1 + penalty, inexact_jac=inexact_jac)


def fixed_tolerance(
    oracle: Any, x: np.ndarray, L: float, tol: float = 1e-10
) -> Iterator[np.ndarray]:
    while True:
        x = x - oracle.gradient(x, tol=tol) / L
        yield x


def tightening(oracle: Any, x: np.ndarray, L: float, share: float = 0.01) -> Iterator[Any]:
    """Ask for an error that shrinks in proportion to the gradient."""
    g = oracle.gradient(x, tol=share)
    first_norm = np.linalg.norm(g)
    while True:
        x, tol = x - g / L, share * np.linalg.norm(g) / first_norm
        yield x, {"tolerance": tol}
        g = oracle.gradient(x, tol=max(tol, 1e-10))
