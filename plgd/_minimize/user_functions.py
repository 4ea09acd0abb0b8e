"""Adapts the functions given to `minimize`: `fun` and `jac` as an oracle, and the callback."""

import inspect
import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from plgd._core.answers import as_value, as_vector
from plgd._core.box import Box
from plgd._core.budget import Budget
from plgd._core.contracts import Vector
from plgd._core.costs import CostBudget, with_charge
from plgd._core.differences import Differences
from plgd._core.errors import InputError
from plgd._core.requests import Receiver
from plgd._core.status import Status
from plgd._core.vectors import equal, norm

_HISTORY = ("fun", "jac_norm", "L", "noise_level", "nfev", "njev")


class OutsideDomain(InputError):
    """The start has no finite value or gradient."""


class UserOracle:
    """Counts and checks the calls of a user's functions.

    A value or gradient that came as a by-product is cached, but served only once. A repeated call
    therefore reaches the user's function, and shows whether its noise is fresh.
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        jac: Any,
        args: tuple[Any, ...],
        budget: Budget,
        step: float,
        box: Box | None,
    ) -> None:
        if not callable(fun):
            raise InputError(f"fun must be a function, not {fun!r:.80}")
        self.args, self.budget, self.box = args, budget, box
        self.fun = self._receiver("fun", fun)
        self.jac = self._receiver("jac", jac) if callable(jac) else None
        self.returns_both = isinstance(jac, bool | np.bool_) and bool(jac)
        self.differences: Differences | None = None
        if jac is None or jac is False or (isinstance(jac, str) and jac in ("2-point", "3-point")):
            self.differences = Differences(self._value_in_budget, jac == "3-point", step)
        elif not (self.returns_both or callable(jac)):
            raise InputError(
                f'jac must be a function, True, None, "2-point" or "3-point", not {jac!r:.80}'
            )
        self.values_only = False  # set for a solver that takes its own differences
        self.checked_point: Vector | None = None
        self.cached_f: tuple[Vector, float] | None = None
        self.cached_g: tuple[Vector, Vector] | None = None
        self.last_f: tuple[Vector, float] | None = None  # forward differences start from it

    def _receiver(self, name: str, function: Callable[..., Any]) -> Receiver:
        # With `args`, a parameter that is named charge may well be one of those.
        if isinstance(self.budget, CostBudget) and not self.args:
            function = with_charge(function, self.budget.charge)
        return Receiver(name, function, leading=1 + len(self.args))

    def forget_answers(self) -> None:
        self.cached_f = self.cached_g = self.last_f = None

    def start_at(self, x0: Vector) -> tuple[float, Vector]:
        """Check the answers at x0, and keep them for the solver's first calls."""
        f = self.value(x0)
        if not math.isfinite(f):
            raise OutsideDomain(f"fun(x0) is {f}; start from a point where it is finite")
        if self.values_only:
            self.cached_f = (x0, f)
            return f, x0 * math.nan
        g = self.gradient(x0)
        if not np.isfinite(g).all() and self.budget.allows_call():
            index = np.argmin(np.isfinite(g))
            raise OutsideDomain(
                f"entry {index} of the gradient at x0 is {g[index]}; "
                "start from a point where it is finite"
            )
        self.cached_f, self.cached_g = (x0, f), (x0, g.copy())
        return f, g

    def value(self, x: Vector) -> float:
        if self.cached_f is not None and equal(x, self.cached_f[0]):
            f, self.cached_f = self.cached_f[1], None
        else:
            f = self._value_in_budget(x)
        if self.differences:
            self.last_f = (x.copy(), f)
        return f

    def gradient(self, x: Vector) -> Vector:
        if self.cached_g is not None and equal(x, self.cached_g[0]):
            g, self.cached_g = self.cached_g[1], None
            return g
        if not (self._may_evaluate(x) and (not self.returns_both or self.budget.allows_value())):
            return np.full(x.size, math.nan)
        if self.returns_both:
            f, g = self._value_and_gradient(x)
            self.cached_f = (x.copy(), f)
            return g
        if self.jac:
            self.budget.grad_evals += 1
            return as_vector(self.jac.call(x.copy(), *self.args), x.size)
        if self.last_f is not None and equal(x, self.last_f[0]):
            f, self.last_f = self.last_f[1], None
        else:
            f = self.evaluate(x)
            self.cached_f = (x.copy(), f)
        g = cast(Differences, self.differences).gradient(x, f)
        self.budget.grad_evals += 1
        return g

    def known_value(self, x: Vector) -> float:
        """Return the value at x for the result or a callback, even past the budget."""
        if self.cached_f is not None and equal(x, self.cached_f[0]):
            return self.cached_f[1]
        return self.evaluate(x)

    def evaluate(self, x: Vector) -> float:
        """Call `fun`, even past the budget."""
        if self.returns_both:
            f, g = self._value_and_gradient(x)
            self.cached_g = (x.copy(), g)
            return f
        self.budget.f_evals += 1
        return as_value(self.fun.call(x.copy(), *self.args))

    def _may_evaluate(self, x: Vector) -> bool:
        # A user's function never sees a point that has overflowed, or is out of bounds.
        if x is not self.checked_point or self.box:
            if not norm(x) < math.inf or (self.box and not self.box.holds(x)):
                return False
            self.checked_point = x
        return self.budget.allows_call()

    def _value_in_budget(self, x: Vector) -> float:
        return (
            self.evaluate(x) if self._may_evaluate(x) and self.budget.allows_value() else math.nan
        )

    def _value_and_gradient(self, x: Vector) -> tuple[float, Vector]:
        self.budget.f_evals += 1
        self.budget.grad_evals += 1
        answer = self.fun.call(x.copy(), *self.args)
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise InputError("with jac=True, fun must return the pair (value, gradient)")
        return as_value(answer[0]), as_vector(answer[1], x.size)


def _wants_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # some built-ins have no signature
        return False


class CallbackObserver:
    """Calls the user's callback after each step, and keeps the history."""

    def __init__(self, oracle: UserOracle, callback: Any, keep_history: bool) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function, not {callback!r:.80}")
        self.oracle, self.budget = oracle, oracle.budget
        self.callback, self.keep_history = callback, keep_history
        self.wants_result = callback is not None and _wants_result(callback)
        self.rows: list[tuple[float, ...]] = []
        self.value_of_step = (-2, math.nan)  # a step's number and its value; no step is −2

    def value_at(self, x: Vector, f: float) -> float:
        """Return f, or the value at x if the method took none. That is evaluated once per step."""
        if not math.isnan(f):
            return f
        if self.value_of_step[0] != self.budget.steps:
            self.value_of_step = (self.budget.steps, self.oracle.known_value(x))
        return self.value_of_step[1]

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        budget = self.budget
        if g.size == 0:
            g = np.full(x.size, math.nan)
        if self.keep_history or self.wants_result:
            f = self.value_at(x, f)
        if self.keep_history:
            self.rows.append((f, norm(g), L, delta, budget.f_evals, budget.grad_evals))
        if self.callback is None or budget.steps == 0:
            return
        try:
            if self.wants_result:
                from scipy.optimize import OptimizeResult

                result = OptimizeResult(
                    x=x.copy(), fun=f, jac=g.copy(), nit=budget.steps, noise_level=delta
                )
                self.callback(intermediate_result=result)
            else:
                self.callback(x.copy())
        except StopIteration:
            budget.close(Status.STOPPED)

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        pass  # `observe` has seen this point

    def history(self) -> dict[str, np.ndarray]:
        return {name: np.array([row[i] for row in self.rows]) for i, name in enumerate(_HISTORY)}
