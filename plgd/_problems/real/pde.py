"""Recovering a in −(a u′)′ = s on (0, 1), with u = 0 at both ends, from noisy readings of u."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.costs import Charge, no_charge
from plgd._core.parameters import parameter
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem
from plgd._problems.properties import instance_seed_option
from plgd._problems.real.conjugate_gradients import conjugate_gradients
from plgd._problems.real.tolerances import checked_tolerance

_KNOTS = 10  # log a is linear between them
_SMOOTHING = 1e-4
_MAX_LOGARITHM = 15.0  # past this the matrix is singular in float64, and the answer is NaN

Solve = Callable[..., Any]


def _hat_functions(points: Vector) -> Matrix:
    return np.maximum(0.0, 1.0 - np.abs(points[:, None] * (_KNOTS - 1) - np.arange(_KNOTS)))


@dataclass(kw_only=True)
class Pde(Functions):
    """A PDE fit with loose solves or an approximate adjoint. It fits a diffusion coefficient at
    ten knots."""

    capabilities = replace(Functions.capabilities, costs=("inner",))

    tolerance: float = parameter(1e-3, "a solve's residual; 0 is exact", at_least=0, at_most=0.5)
    continuous: bool = parameter(
        False, "take the gradient from the continuous adjoint, an O(h²) error"
    )
    cells: int = parameter(54, "number of grid cells, 1/h", at_least=_KNOTS, at_most=2000)
    instance_seed: int = instance_seed_option()

    def make(self) -> Problem:
        nodes, h = np.linspace(0, 1, self.cells + 1), 1 / self.cells
        at_nodes, at_cells = _hat_functions(nodes), _hat_functions(nodes[1:] - h / 2)
        slope = np.diff(np.eye(self.cells + 1), axis=0)[:, 1:-1] / h
        sources = 100 * np.exp(-50 * (nodes[1:-1, None] - [0.2, 0.5, 0.8]) ** 2)
        roughness = _SMOOTHING * np.diff(np.eye(_KNOTS)) @ np.diff(np.eye(_KNOTS)).T

        def stiffness(x: Vector) -> Matrix:
            return slope.T * np.exp(at_cells @ x) @ slope

        truth = 0.8 * np.sin(np.linspace(0, 7, _KNOTS))
        data = np.linalg.solve(stiffness(truth), sources)
        data += 0.02 * np.random.default_rng(self.instance_seed).standard_normal(data.shape)

        def solve_to(tol: float | None, charge: Charge, A: Matrix, b: Matrix) -> Any:
            tolerance = self.tolerance if tol is None else checked_tolerance(tol)
            if not tolerance:
                charge(inner=len(A))  # Conjugate gradients would be exact after so many steps.
                return np.linalg.solve(A, b)
            solved = conjugate_gradients(A, b, tolerance, 4 * self.cells, 0 * b)
            charge(inner=len(solved.alphas))
            return solved.x

        def value(solve: Solve, x: Vector) -> Any:
            if not np.abs(x).max() <= _MAX_LOGARITHM:
                return np.nan
            return (h * np.sum((solve(stiffness(x), sources) - data) ** 2) + x @ roughness @ x) / 2

        def gradient(solve: Solve, continuous: bool, x: Vector) -> Vector:
            if not np.abs(x).max() <= _MAX_LOGARITHM:
                return x * np.nan
            A = stiffness(x)
            u = solve(A, sources)
            adjoint = solve(A, u - data)
            if not continuous:
                products = ((slope @ u) * (slope @ adjoint)).sum(1)
                return roughness @ x - h * (np.exp(at_cells @ x) * products) @ at_cells
            # −∫ φ a u′ λ′, by the trapezoid rule on the nodes.
            both = np.gradient(np.pad([u, adjoint], [(0,), (1,), (0,)]), h, axis=1, edge_order=2)
            integrand = (np.exp(at_nodes @ x) * both.prod(0).sum(1))[:, None] * at_nodes
            return roughness @ x - np.trapezoid(integrand, dx=h, axis=0)

        def inexact_value(x: Vector, charge: Charge = no_charge, tol: float | None = None) -> Any:
            return value(partial(solve_to, tol, charge), x)

        def inexact_gradient(
            x: Vector, charge: Charge = no_charge, tol: float | None = None
        ) -> Vector:
            return gradient(partial(solve_to, tol, charge), self.continuous, x)

        return Problem(
            partial(value, np.linalg.solve),
            partial(gradient, np.linalg.solve, False),
            np.zeros(_KNOTS),
            inexact_fun=inexact_value,
            inexact_jac=inexact_gradient,
        )
