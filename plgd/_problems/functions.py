"""Problems that are made of plain functions: a user's, and those in `real`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from plgd._core.answers import as_start, as_value, as_vector
from plgd._core.box import as_box
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Vector
from plgd._core.differences import reference_gradient
from plgd._core.parameters import Parameter, checked_values
from plgd._core.seeded import stream, with_rng
from plgd._problems.problem import Problem
from plgd._problems.properties import ProblemProperties

_CONSTANTS = {
    "L": Parameter(None, "", float, above=0),
    "mu": Parameter(None, "", float, above=0),
    "f_star": Parameter(None, "", float),
}


@dataclass(frozen=True)
class CheckedObjective:
    """An `Objective` that passes its functions a copy of x, and checks what they return."""

    fun: Callable[..., Any]
    jac: Callable[..., Any]
    name: str = "fun"

    def value(self, x: Vector) -> float:
        return as_value(self.fun(x.copy()), self.name)

    def gradient(self, x: Vector) -> Vector:
        return as_vector(self.jac(x.copy()), x.size)


class Functions:
    """The base of the problems that `make` a `plgd.Problem`, anew for each build.

    `value` and `gradient` are the reference that judges a run. Solvers get what `served` returns.
    """

    capabilities = Capabilities(compiles=False, knows_f_star=False)

    @cached_property
    def rng(self) -> np.random.Generator:
        """The generator for draws that stay fixed during a run. A study sets one for each run."""
        return stream(0, "problem")

    def make(self) -> Problem:
        raise NotImplementedError

    def build(self) -> ProblemProperties:
        self.problem = problem = self.make()
        x0 = as_start(problem.x0)
        box = as_box(problem.bounds, x0.size)
        x0 = box.clip(x0) if box else x0
        fun = with_rng(problem.fun, stream(0, "reference"))
        jac = problem.jac or partial(reference_gradient, lambda x: as_value(fun(x)), x0, box)
        self.reference = CheckedObjective(fun, with_rng(jac, stream(0, "reference")))
        known = {k: v for k in _CONSTANTS if (v := getattr(problem, k)) is not None}
        return ProblemProperties(
            x0,
            **checked_values(_CONSTANTS, known),
            box=box,
            inexact=bool(problem.inexact_fun or problem.inexact_jac),
            values_only=not problem.inexact_jac and bool(problem.inexact_fun or not problem.jac),
        )

    def value(self, x: Vector) -> float:
        return self.reference.value(x)

    def gradient(self, x: Vector) -> Vector:
        return self.reference.gradient(x)

    def served(self, seed: int) -> CheckedObjective:
        """Return the inexact objective. Its values and gradients have a random stream each."""
        problem = self.problem
        fun = problem.inexact_fun or problem.fun
        jac = problem.inexact_jac or problem.jac or self.reference.jac
        fun, jac = with_rng(fun, stream(seed, "value")), with_rng(jac, stream(seed, "gradient"))
        return CheckedObjective(fun, jac, "inexact_fun" if problem.inexact_fun else "fun")
