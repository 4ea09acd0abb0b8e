"""A Gaussian process's likelihood, estimated as in GPyTorch (Gardner and others, 2018)."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.costs import Charge, no_charge
from plgd._core.parameters import parameter
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem
from plgd._problems.properties import instance_seed_option
from plgd._problems.real.conjugate_gradients import CgResult, conjugate_gradients
from plgd._problems.real.tolerances import checked_tolerance

_POINTS = 80
_MAX_LOGARITHM = 12.0  # past this the matrix is singular in float64, and the answer is NaN


def _mean_log(solved: CgResult) -> float:
    """Return the probes' mean of zᵀ log(K) z / n, from the Lanczos matrices of their solves."""
    from scipy.linalg import eigh_tridiagonal

    total = 0.0
    for alphas, betas in zip(solved.alphas.T[1:], solved.betas.T[1:, :-1], strict=True):
        diagonal = 1 / alphas + np.append(0.0, betas / alphas[:-1])
        values, vectors = eigh_tridiagonal(diagonal, np.sqrt(betas) / alphas[:-1])
        total += vectors[0] ** 2 @ np.log(values)
    return total / (solved.x.shape[1] - 1)


@dataclass(kw_only=True)
class GaussianProcess(Functions):
    """A kernel fit with loose linear solves and random probes. It fits the logarithms of a
    variance, two length scales and a noise, by conjugate gradients."""

    capabilities = replace(Functions.capabilities, costs=("inner",))

    tolerance: float = parameter(1e-2, "relative residual of a solve", at_least=1e-12, at_most=0.5)
    probes: int = parameter(10, "random vectors for the trace", at_least=1, at_most=10_000)
    fresh: bool = parameter(False, "draw new random probe vectors at every call")
    instance_seed: int = instance_seed_option()

    def make(self) -> Problem:
        draws = np.random.default_rng(self.instance_seed)
        points = draws.uniform(0, 4, (2, _POINTS))
        y = np.sin(2 * points[0]) + np.cos(points[1]) + 0.2 * draws.standard_normal(_POINTS)
        distances = (points[:, :, None] - points[:, None]) ** 2
        fixed = self.rng.choice([-1.0, 1.0], (_POINTS, self.probes))

        def kernel(x: Vector) -> tuple[Matrix, Any]:
            """Return K, and its derivative in each variable."""
            scaled = distances * np.exp(-2 * x[1:3, None, None])
            signal, noise = np.exp(x[0] - scaled.sum(0) / 2), np.exp(x[3]) * np.eye(_POINTS)
            return signal + noise, np.array([signal, *(signal * scaled), noise])

        def exact(x: Vector) -> tuple[float, Vector]:
            K, derivatives = kernel(x)
            inverse = np.linalg.inv(K)
            weights = inverse @ y
            gradient = np.tensordot(derivatives, inverse - np.outer(weights, weights))
            return (y @ weights + np.linalg.slogdet(K)[1]) / (2 * _POINTS), gradient / (2 * _POINTS)

        def solves(
            K: Matrix, rng: np.random.Generator, charge: Charge, tol: float
        ) -> tuple[Matrix, CgResult]:
            probes = rng.choice([-1.0, 1.0], fixed.shape) if self.fresh else fixed
            sides = np.column_stack((y, probes))
            solved = conjugate_gradients(K, sides, checked_tolerance(tol), _POINTS, 0 * sides)
            charge(inner=len(solved.alphas))
            return probes, solved

        def inexact_value(
            x: Vector,
            rng: np.random.Generator,
            charge: Charge = no_charge,
            tol: float = self.tolerance,
        ) -> float:
            if not inside(x):
                return math.nan
            solved = solves(kernel(x)[0], rng, charge, tol)[1]
            return (y @ solved.x[:, 0] / _POINTS + _mean_log(solved)) / 2

        def inexact_gradient(
            x: Vector,
            rng: np.random.Generator,
            charge: Charge = no_charge,
            tol: float = self.tolerance,
        ) -> Vector:
            if not inside(x):
                return x * math.nan
            K, derivatives = kernel(x)
            probes, solved = solves(K, rng, charge, tol)
            weights, inverse = solved.x[:, 0], solved.x[:, 1:] @ probes.T / self.probes
            return np.tensordot(derivatives, inverse - np.outer(weights, weights)) / (2 * _POINTS)

        def inside(x: Vector) -> bool:
            return bool(np.abs(x).max() <= _MAX_LOGARITHM)

        return Problem(
            lambda x: exact(x)[0] if inside(x) else math.nan,
            lambda x: exact(x)[1] if inside(x) else x * math.nan,
            np.zeros(4),
            inexact_fun=inexact_value,
            inexact_jac=inexact_gradient,
        )
