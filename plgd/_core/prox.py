"""The prox as a solver gets it: checked, counted, and open to requests."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from plgd._core.answers import as_value, as_vector
from plgd._core.contracts import Vector
from plgd._core.costs import CostBudget
from plgd._core.errors import InputError
from plgd._core.penalty import PROX
from plgd._core.requests import Receiver, Requests


def counted_prox(
    solver: str, function: Receiver, requests: Requests, budget: CostBudget, n: int
) -> Callable[..., Vector]:
    """Like the oracle, it answers NaN once a budget has ended the run."""

    def prox(v: Any, step: Any = None, *unnamed: Any, **keywords: Any) -> Vector:
        if unnamed or step is None:
            raise InputError("call it as prox(v, step), with any request by name, as in tol=1e-3")
        point, step = as_vector(v, n, "the point given to prox"), as_value(step, "the step of prox")
        if not 0 <= step < math.inf:
            raise InputError(f"the step of prox must be finite and not negative, not {step}")
        if not (budget.allows_prox() and np.isfinite(point).all()):
            return point * math.nan
        budget.charge(**{PROX: 1})
        with requests.made(solver, PROX, keywords):
            return as_vector(function.call(point, step), n, "the point that prox returned")

    return prox
