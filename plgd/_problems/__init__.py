"""The built-in problems, by name. A new one is a file here and a line below."""

import inspect
from functools import wraps
from typing import Any

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.costs import no_charge, takes_charge, with_charge
from plgd._core.errors import InputError, unknown
from plgd._core.parameters import checked_values, missing, parameters_of
from plgd._core.registry import Registry
from plgd._core.requests import Receiver
from plgd._core.seeded import with_rng
from plgd._core.signatures import signature_of
from plgd._problems.functions import Functions
from plgd._problems.problem import Problem

_PLACES = {
    "quadratic": "quadratic.Quadratic",
    "logistic": "logistic.Logistic",
    "trig": "trig.Trig",
    "rosenbrock": "rosenbrock.Rosenbrock",
    "nesterov-skokov": "nesterov_skokov.NesterovSkokov",
    "least-squares": "least_squares.LeastSquares",
    "distributed": "distributed.Distributed",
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
    """Build a built-in problem.

    Parameters
    ----------
    name : str
        A name that ``plgd list problems`` shows.
    **parameters
        The problem's parameters, which that command shows too.

    Returns
    -------
    Problem
        It has `fun`, `jac` and `x0`, and the constants that are known. A problem whose computation
        is inexact also has `inexact_fun` and `inexact_jac`.

    Examples
    --------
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

    def checked(function: Any) -> Any:
        return wraps(function)(lambda x, **keywords: function(point(x), **keywords))

    def with_defaults(function: Any) -> Any:
        """Let it be called with x alone, and keep the keywords that a study may give it."""
        stream, signature = np.random.default_rng(0), signature_of(function)

        def call(x: Any, rng: Any = stream, *, charge: Any = no_charge, **request: Any) -> Any:
            return with_charge(with_rng(function, rng), charge)(point(x), **request)

        own = list(signature_of(call).parameters.values())
        keywords = Receiver("", function).keywords
        requests = [signature.parameters[name].replace(kind=own[2].kind) for name in keywords]
        kept = own[:3] if takes_charge(function) else own[:2]
        call.__signature__ = inspect.Signature([*kept, *requests])  # type: ignore[attr-defined]
        return call

    made = objective.problem if isinstance(objective, Functions) else None
    inexact = {
        name: with_defaults(f)
        for name in ("inexact_fun", "inexact_jac")
        if (f := getattr(made, name, None))
    }
    fun, jac = (lambda x: objective.value(point(x))), (lambda x: objective.gradient(point(x)))
    if properties.row_loss:
        fun, jac = map(checked, properties.row_loss.by_rows(objective))
    elif made and Receiver("", made.fun).keywords:
        fun, jac = with_defaults(made.fun), with_defaults(made.jac)
    penalty: Any = properties.penalty
    return Problem(
        fun,
        jac,
        properties.x0,
        L=properties.L,
        mu=properties.mu if properties.mu_is_proven else None,
        f_star=properties.f_star,
        bounds=properties.box and properties.box.pairs(),
        metrics=properties.metrics or None,
        constants=properties.constants or None,
        penalty=penalty and (lambda x: penalty.value(point(x))),
        prox=penalty and (lambda v, step: penalty.prox(point(v), step)),
        **inexact,
    )
