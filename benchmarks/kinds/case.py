"""One problem as a user would pass it to `minimize`, and the score of a minimiser on many."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

Function = Callable[[np.ndarray], Any]


class Case(NamedTuple):
    fun: Function
    jac: Function | bool | None
    x0: np.ndarray
    is_good: Callable[[np.ndarray], bool]
    bounds: Any = None


Kind = Callable[[int], Case]


class Score(NamedTuple):
    runs: int
    good: int
    false_successes: int
    false_failures: int  # These end at a good point, and claim no success.
    calls: int  # The geometric mean of values plus gradients.


def score(minimize: Callable[..., Any], cases: Iterable[Case]) -> Score:
    """A run that raises is neither good nor a success."""
    rows = []
    for case in cases:
        calls = 0

        def counted(function: Function, weight: int) -> Function:
            def call(x: np.ndarray) -> Any:
                nonlocal calls
                calls += weight
                return function(x)

            return call

        fun = counted(case.fun, 2 if case.jac is True else 1)
        jac = counted(case.jac, 1) if callable(case.jac) else case.jac
        with warnings.catch_warnings(action="ignore"):
            try:
                result = minimize(fun, case.x0, jac=jac, bounds=case.bounds)
                is_good, success = bool(case.is_good(result.x)), result.success
            except np.linalg.LinAlgError:
                is_good = success = False
        rows.append((is_good, success and not is_good, is_good and not success, np.log(calls)))
    *counts, logs = np.sum(rows, axis=0)
    return Score(len(rows), *map(int, counts), round(np.exp(logs / len(rows))))


def near_a_minimum(true: Function, x0: np.ndarray, share: float, bounds: Any = None) -> Function:
    """Return a test that L-BFGS-B, on the true value and gradient, gains little more from x."""

    def is_good(x: np.ndarray) -> bool:
        options = {"ftol": 0, "gtol": 0, "maxiter": 500, "maxcor": 30}
        least = scipy.optimize.minimize(
            true, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).fun
        return true(x)[0] - least <= share * (true(x0)[0] - least)

    return is_good


def with_gradient(fun: Function) -> Function:
    """Return the value and the gradient of an analytic function, by complex steps."""
    return lambda x: (fun(x), np.array([fun(x + 1e-30j * e).imag for e in np.eye(x.size)]) * 1e30)


def rotation(rng: np.random.Generator, n: int) -> np.ndarray:
    return np.linalg.qr(rng.standard_normal((n, n))).Q
