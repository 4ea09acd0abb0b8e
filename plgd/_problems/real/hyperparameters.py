"""Choosing ridge penalties by implicit differentiation, as in Pedregosa (2016)."""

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

_GROUPS, _GROUP_SIZE, _SAMPLES = 6, 8, 80
_PRIOR = 1e-3  # a ridge on the logarithms, or a useless group's best penalty would be infinite

Solve = Callable[[str, Matrix, Vector], Vector]


@dataclass(kw_only=True)
class Hyperparameters(Functions):
    """Tuning of penalties through truncated inner solves. It is the validation loss in the
    logarithms of six penalties."""

    capabilities = replace(Functions.capabilities, costs=("inner",))

    inner_steps: int = parameter(10, "conjugate-gradient steps in a solve", at_least=1)
    warm: bool = parameter(False, "start each solve from the last one's answer")
    instance_seed: int = instance_seed_option()

    def make(self) -> Problem:
        rng, size = np.random.default_rng(self.instance_seed), _GROUPS * _GROUP_SIZE
        truth = rng.standard_normal(size) * np.geomspace(1, 0.03, _GROUPS).repeat(_GROUP_SIZE)
        train, held_out = rng.standard_normal((2, _SAMPLES, size)) * rng.uniform(0.3, 3, size)
        y, held_out_y = (X @ truth + 2 * rng.standard_normal(_SAMPLES) for X in (train, held_out))
        gram, moments = train.T @ train / _SAMPLES, y @ train / _SAMPLES
        last: dict[str, Matrix] = {}

        def exactly(name: str, A: Matrix, b: Vector) -> Any:
            return np.linalg.solve(A, b) if np.isfinite(A).all() else b * np.nan

        def truncated(charge: Charge, tol: float | None, name: str, A: Matrix, b: Vector) -> Vector:
            start = last.get(name, np.zeros((size, 1)))
            # A request for a tolerance takes the place of the fixed number of steps.
            limits = (
                (1e-15, self.inner_steps) if tol is None else (checked_tolerance(tol), 10 * size)
            )
            found, steps, _ = conjugate_gradients(A, b[:, None], *limits, start)
            charge(inner=len(steps))
            if self.warm and np.isfinite(found).all():
                last[name] = found
            return found[:, 0]

        def fit(solve: Solve, x: Vector) -> tuple[Matrix, Vector, Vector]:
            hessian = gram + np.diag(np.exp(x).repeat(_GROUP_SIZE))
            weights = solve("weights", hessian, moments)
            return hessian, weights, held_out @ weights - held_out_y

        def value(solve: Solve, x: Vector) -> Any:
            return np.mean(fit(solve, x)[2] ** 2) / 2 + _PRIOR / 2 * (x @ x)

        def gradient(solve: Solve, x: Vector) -> Vector:
            hessian, weights, residuals = fit(solve, x)
            adjoint = solve("adjoint", hessian, residuals @ held_out / _SAMPLES)
            return _PRIOR * x - np.exp(x) * (adjoint * weights).reshape(_GROUPS, -1).sum(1)

        def loosely(
            quantity: Any, x: Vector, charge: Charge = no_charge, tol: float | None = None
        ) -> Any:
            return quantity(partial(truncated, charge, tol), x)

        return Problem(
            partial(value, exactly),
            partial(gradient, exactly),
            np.zeros(_GROUPS),
            inexact_fun=partial(loosely, value),
            inexact_jac=partial(loosely, gradient),
        )
