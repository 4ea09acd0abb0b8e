"""Problems that are made of plain functions: a user's, and those in `real`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from plgd._core.answers import as_start, as_value, as_vector
from plgd._core.box import as_box
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Vector
from plgd._core.costs import Charge, no_charge, takes_charge, with_charge
from plgd._core.differences import reference_gradient
from plgd._core.errors import InputError
from plgd._core.parameters import Parameter, checked_values
from plgd._core.penalty import Penalty
from plgd._core.requests import Receiver
from plgd._core.seeded import stream, takes_rng, with_rng
from plgd._core.vectors import norm
from plgd._problems.problem import Problem
from plgd._problems.properties import STANDARD_CONSTANTS, ProblemProperties

_MOST_ENTRIES_OF_A_CONSTANT = 100_000
_CONSTANTS = {
    "L": Parameter(None, "", float, above=0),
    "mu": Parameter(None, "", float, above=0),
    "f_star": Parameter(None, "", float),
}


@dataclass(frozen=True)
class CheckedObjective:
    """An `Objective` that passes its functions a copy of x, and checks what they return."""

    fun: Receiver
    jac: Receiver
    name: str = "fun"
    streams: tuple[np.random.Generator, ...] = ()  # Those of the functions that take `rng`.

    def value(self, x: Vector) -> float:
        return as_value(self.fun.call(x.copy()), self.name)

    def gradient(self, x: Vector) -> Vector:
        return as_vector(self.jac.call(x.copy()), x.size)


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
        fun = _for_measuring(problem.fun)
        jac = problem.jac or partial(reference_gradient, lambda x: as_value(fun(x)), x0, box)
        self.reference = CheckedObjective(
            Receiver("fun", fun), Receiver("jac", _for_measuring(jac))
        )
        known = {k: v for k in _CONSTANTS if (v := getattr(problem, k)) is not None}
        known = checked_values(_CONSTANTS, known)
        metrics = {name: _for_measuring(f) for name, f in (problem.metrics or {}).items()}
        if problem.x_star is not None:
            known["x_star"] = x_star = as_vector(problem.x_star, x0.size, "x_star")
            if not np.isfinite(x_star).all():
                raise InputError("x_star must be finite")
            metrics.setdefault("x_error", lambda x: norm(x - x_star))
        return ProblemProperties(
            x0,
            **known,
            box=box,
            penalty=_penalty_of(problem, x0, known.get("L")),
            inexact=bool(problem.inexact_fun or problem.inexact_jac),
            values_only=not problem.inexact_jac and bool(problem.inexact_fun or not problem.jac),
            charges=any(takes_charge(function) for _, function in self._served_functions()),
            metrics=metrics,
            constants={
                name: _checked_constant(name, v) for name, v in (problem.constants or {}).items()
            },
        )

    def value(self, x: Vector) -> float:
        return self.reference.value(x)

    def gradient(self, x: Vector) -> Vector:
        return self.reference.gradient(x)

    def _served_functions(self) -> list[tuple[str, Callable[..., Any]]]:
        problem = self.problem
        fun = ("inexact_fun", problem.inexact_fun) if problem.inexact_fun else ("fun", problem.fun)
        if problem.inexact_jac:
            return [fun, ("inexact_jac", problem.inexact_jac)]
        return [fun, ("jac", problem.jac or self.reference.jac.function)]

    def served(self, streams: Sequence[np.random.Generator], charge: Charge) -> CheckedObjective:
        """Return the inexact objective. Its values and gradients have a random stream each."""
        functions = self._served_functions()
        pairs = list(zip(functions, streams, strict=True))
        fun, jac = (
            Receiver(f"the problem's {name}", with_charge(with_rng(f, rng), charge))
            for (name, f), rng in pairs
        )
        used = tuple(rng for (_, f), rng in pairs if takes_rng(f))
        return CheckedObjective(fun, jac, functions[0][0], used)


def _penalty_of(problem: Problem, x0: Vector, L: float | None) -> Penalty | None:
    if not (problem.penalty and problem.prox):
        return None
    function, prox = _for_measuring(problem.penalty), _for_measuring(problem.prox)
    served, is_inexact = problem.inexact_prox or problem.prox, bool(problem.inexact_prox)
    penalty = Penalty(function, prox, x0, 1 / (L or 1), served, is_inexact)
    if not math.isfinite(first := penalty.value(x0)):
        raise InputError(
            f"the penalty is {first} at x0, so the start is outside its set. Start inside, for "
            "example at prox(x0, 1), and let the penalty allow for rounding at the boundary"
        )
    return penalty


def _for_measuring(function: Callable[..., Any]) -> Callable[..., Any]:
    return with_charge(with_rng(function, stream(0, "reference")), no_charge)


def _checked_constant(name: str, value: Any) -> Any:
    """Return it as plain Python, since it is stored with the solver's options."""
    if name in STANDARD_CONSTANTS:
        raise InputError(
            f"constants cannot hold {name}, which the study supplies. L, mu, f_star and bounds "
            "are arguments of Problem, and x_star supplies radius"
        )
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufU" or array.size > _MOST_ENTRIES_OF_A_CONSTANT:
        raise InputError(
            f"the constant {name} must be a number, a text, or a list of up to "
            f"{_MOST_ENTRIES_OF_A_CONSTANT:,} of them"
        )
    return array.tolist()
