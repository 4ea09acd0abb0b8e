"""Fitting the rates of the Lotka–Volterra equations, through an adaptive integrator."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.parameters import parameter
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem
from plgd._problems.properties import instance_seed_option

_TIMES = np.linspace(0.0, 12.0, 25)
_RATES = np.array([0.55, 0.028, 0.8, 0.024])  # of about the size that fits hares and lynxes
_FIRST = [30.0, 4.0]
_MOST_SLOPES = 2000  # rates that make the system stiff or blow up give NaN, and do not hang

Integrator = Callable[[Vector, list[float]], Matrix]


def _slopes(t: float, state: Vector, rates: Vector) -> list[float]:
    """Of the prey u and the predators v, and if the state has them, of their sensitivities."""
    (a, b, c, d), (u, v, *rest) = rates.tolist(), state.tolist()
    slopes = [u * (a - b * v), v * (d * u - c)]
    pushes = ((u, 0.0), (-u * v, 0.0), (0.0, -v), (0.0, u * v))
    for du, dv, (on_u, on_v) in zip(rest[::2], rest[1::2], pushes, strict=False):
        slopes += [(a - b * v) * du - b * u * dv + on_u, d * v * du + (d * u - c) * dv + on_v]
    return slopes


def _tightly(rates: Vector, first: list[float]) -> Matrix:
    from scipy.integrate import odeint

    with warnings.catch_warnings(action="ignore"):
        path, report = odeint(
            _slopes, first, _TIMES, (rates,), rtol=1e-12, atol=1e-12, tfirst=True, full_output=True
        )
    return path if report["message"] == "Integration successful." else path * math.nan


def _loosely(tolerance: float, rates: Vector, first: list[float]) -> Matrix:
    from scipy.integrate import solve_ivp

    asked = count()

    def slopes(t: float, state: Vector) -> list[float]:
        if next(asked) > _MOST_SLOPES:
            raise OverflowError
        return _slopes(t, state, rates)

    try:
        found = solve_ivp(slopes, _TIMES[[0, -1]], first, t_eval=_TIMES, rtol=tolerance)
        if found.success:
            return found.y.T
    except OverflowError:
        pass
    return np.full((_TIMES.size, len(first)), math.nan)


@dataclass(kw_only=True)
class Ode(Functions):
    """The logarithms of four rates, fitted through SciPy's RK45; a gradient by sensitivities."""

    tolerance: float = parameter(1e-3, "the integrator's rtol", at_least=1e-12, at_most=0.5)
    instance_seed: int = instance_seed_option()

    def make(self) -> Problem:
        exact = _tightly(_RATES, _FIRST)
        data = exact + np.random.default_rng(self.instance_seed).standard_normal(exact.shape)

        def value(integrate: Integrator, x: Vector) -> Any:
            return 0.5 * np.sum((integrate(np.exp(x), _FIRST) - data) ** 2)

        def gradient(integrate: Integrator, x: Vector) -> Vector:
            path = integrate(np.exp(x), _FIRST + [0.0] * 8)
            residuals, sensitivities = path[:, :2] - data, path[:, 2:].reshape(-1, 4, 2)
            return np.exp(x) * np.einsum("tk,tjk->j", residuals, sensitivities)

        loosely = partial(_loosely, self.tolerance)
        return Problem(
            partial(value, _tightly),
            partial(gradient, _tightly),
            np.log([0.45, 0.02, 1.0, 0.03]),
            inexact_fun=partial(value, loosely),
            inexact_jac=partial(gradient, loosely),
        )
