"""The built-in problems, by name. A new one is a file here and a line below."""

from typing import Any

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.errors import InputError, unknown
from plgd._core.parameters import checked_values, missing, parameters_of
from plgd._core.registry import Registry
from plgd._core.seeded import with_rng
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem

_PLACES = {
    "quadratic": "quadratic.Quadratic",
    "logistic": "logistic.Logistic",
    "trig": "trig.Trig",
    "rosenbrock": "rosenbrock.Rosenbrock",
    "nesterov-skokov": "nesterov_skokov.NesterovSkokov",
    "least-squares": "least_squares.LeastSquares",
    "cutest": "cutest.Cutest",
    "ode": "real.ode.Ode",
    "low-precision": "real.low_precision.LowPrecision",
    "network": "real.network.Network",
    "gaussian-process": "real.gaussian_process.GaussianProcess",
    "minibatch": "real.minibatch.Minibatch",
    "circuit": "real.circuit.Circuit",
    "hyperparameters": "real.hyperparameters.Hyperparameters",
    "pde": "real.pde.Pde",
}
PROBLEMS = Registry(__name__, _PLACES)


def make_problem(name: str, /, **parameters: Any) -> Problem:
    """Build a built-in problem. `plgd list` shows the names and their parameters.

    >>> problem = make_problem("quadratic", mu=0.01)
    >>> round(problem.fun(problem.x0))
    227250
    """
    if name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    declared = parameters_of(PROBLEMS[name])
    values = checked_values(declared, parameters)
    if absent := missing(declared, values):
        raise InputError(f"problem {name!r} needs the parameter {absent[0]!r}")
    objective = PROBLEMS[name](**values)
    properties = objective.build()
    objective = properties.stand_in or objective

    def point(x: Any) -> Any:
        return as_vector(x, properties.x0.size, "x")

    def inexact(function: Any) -> Any:
        stream = np.random.default_rng(0)
        return function and (lambda x, rng=stream: with_rng(function, rng)(point(x)))

    served = objective.problem if isinstance(objective, Functions) else None
    return Problem(
        lambda x: objective.value(point(x)),
        lambda x: objective.gradient(point(x)),
        properties.x0,
        L=properties.L,
        mu=properties.mu if properties.mu_is_proven else None,
        f_star=properties.f_star,
        bounds=properties.box and properties.box.pairs(),
        inexact_fun=inexact(served and served.inexact_fun),
        inexact_jac=inexact(served and served.inexact_jac),
    )
