"""Fitting the rates of the Lotka–Volterra equations, through an adaptive integrator."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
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
from plgd._problems.real.tolerances import checked_tolerance

_TIMES = np.linspace(0.0, 12.0, 25)
_RATES = np.array([0.55, 0.028, 0.8, 0.024])  # of about the size that fits hares and lynxes
_POPULATIONS = [30.0, 4.0]  # of prey and predators, at time 0
_MAX_EVALUATIONS = 2000  # rates that make the system stiff or blow up give NaN, and do not hang

Integrator = Callable[[Vector, list[float]], Matrix]


def _derivatives(t: float, state: Vector, rates: Vector) -> list[float]:
    """Return the time derivatives of prey u, predators v, and any sensitivities in the state."""
    (a, b, c, d), (u, v, *rest) = rates.tolist(), state.tolist()
    derivatives = [u * (a - b * v), v * (d * u - c)]
    rate_terms = ((u, 0.0), (-u * v, 0.0), (0.0, -v), (0.0, u * v))
    for du, dv, (on_u, on_v) in zip(rest[::2], rest[1::2], rate_terms, strict=False):
        derivatives += [(a - b * v) * du - b * u * dv + on_u, d * v * du + (d * u - c) * dv + on_v]
    return derivatives


def _integrate_tightly(rates: Vector, start: list[float]) -> Matrix:
    from scipy.integrate import odeint

    options = {"rtol": 1e-12, "atol": 1e-12, "tfirst": True, "full_output": True}
    with warnings.catch_warnings(action="ignore"):
        path, report = odeint(_derivatives, start, _TIMES, (rates,), **options)
    return path if report["message"] == "Integration successful." else path * math.nan


def _integrate_loosely(
    tolerance: float, charge: Charge, rates: Vector, start: list[float]
) -> Matrix:
    from scipy.integrate import solve_ivp

    evaluations, path = 0, np.full((_TIMES.size, len(start)), math.nan)

    def derivatives(t: float, state: Vector) -> list[float]:
        nonlocal evaluations
        if evaluations > _MAX_EVALUATIONS:
            raise OverflowError
        evaluations += 1
        return _derivatives(t, state, rates)

    with suppress(OverflowError):
        found = solve_ivp(derivatives, _TIMES[[0, -1]], start, t_eval=_TIMES, rtol=tolerance)
        path = found.y.T if found.success else path
    # Each pair of sensitivities is as much work as the equations themselves.
    charge(inner=evaluations * len(start) / len(_POPULATIONS))
    return path


@dataclass(kw_only=True)
class Ode(Functions):
    """A fit through a loose ODE integrator. It fits the logarithms of four rates through SciPy's
    RK45, with gradients by sensitivities."""

    capabilities = replace(Functions.capabilities, costs=("inner",))

    tolerance: float = parameter(
        1e-3, "the integrator's relative error", at_least=1e-12, at_most=0.5
    )
    instance_seed: int = instance_seed_option()

    def make(self) -> Problem:
        exact = _integrate_tightly(_RATES, _POPULATIONS)
        data = exact + np.random.default_rng(self.instance_seed).standard_normal(exact.shape)

        def value(integrate: Integrator, x: Vector) -> Any:
            return 0.5 * np.sum((integrate(np.exp(x), _POPULATIONS) - data) ** 2)

        def gradient(integrate: Integrator, x: Vector) -> Vector:
            path = integrate(np.exp(x), _POPULATIONS + [0.0] * 8)
            residuals, sensitivities = path[:, :2] - data, path[:, 2:].reshape(-1, 4, 2)
            return np.exp(x) * np.einsum("tk,tjk->j", residuals, sensitivities)

        def loosely(
            quantity: Any, x: Vector, charge: Charge = no_charge, tol: float = self.tolerance
        ) -> Any:
            return quantity(partial(_integrate_loosely, checked_tolerance(tol), charge), x)

        return Problem(
            partial(value, _integrate_tightly),
            partial(gradient, _integrate_tightly),
            np.log([0.45, 0.02, 1.0, 0.03]),
            inexact_fun=partial(loosely, value),
            inexact_jac=partial(loosely, gradient),
        )
