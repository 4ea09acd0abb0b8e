"""The built-in problems, by name. A new one is a file here and a line below."""

from typing import Any

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.errors import InputError, unknown
from plgd._core.parameters import checked_values, missing, parameters_of
from plgd._core.seeded import with_rng
from plgd._problems.cutest import Cutest
from plgd._problems.functions import Functions
from plgd._problems.least_squares import LeastSquares
from plgd._problems.logistic import Logistic
from plgd._problems.nesterov_skokov import NesterovSkokov
from plgd._problems.problem import Problem
from plgd._problems.quadratic import Quadratic
from plgd._problems.real.circuit import Circuit
from plgd._problems.real.gaussian_process import GaussianProcess
from plgd._problems.real.hyperparameters import Hyperparameters
from plgd._problems.real.low_precision import LowPrecision
from plgd._problems.real.minibatch import Minibatch
from plgd._problems.real.network import Network
from plgd._problems.real.ode import Ode
from plgd._problems.real.pde import Pde
from plgd._problems.rosenbrock import Rosenbrock
from plgd._problems.trig import Trig

PROBLEMS: dict[str, Any] = {
    "quadratic": Quadratic,
    "logistic": Logistic,
    "trig": Trig,
    "rosenbrock": Rosenbrock,
    "nesterov-skokov": NesterovSkokov,
    "least-squares": LeastSquares,
    "cutest": Cutest,
    "ode": Ode,
    "low-precision": LowPrecision,
    "network": Network,
    "gaussian-process": GaussianProcess,
    "minibatch": Minibatch,
    "circuit": Circuit,
    "hyperparameters": Hyperparameters,
    "pde": Pde,
}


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
