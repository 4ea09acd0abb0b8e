"""Makes an oracle of the functions given to `minimize`."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import numpy as np

from plgd._core.answers import as_value, as_vector, real_copy
from plgd._core.box import Box
from plgd._core.budget import Budget
from plgd._core.contracts import Vector
from plgd._core.costs import CostBudget, with_charge
from plgd._core.differences import Differences
from plgd._core.errors import InputError
from plgd._core.requests import Receiver
from plgd._core.vectors import equal, norm
from plgd._minimize.workers import Map, probe, varies

_SCHEMES = ("2-point", "3-point", "cs")


class OutsideDomain(InputError):
    """The start has no finite value or gradient."""


def _as_complex(answer: Any) -> complex:
    return complex(np.asarray(answer).item())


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
        shape: tuple[int, ...],
    ) -> None:
        if not callable(fun):
            raise InputError(f"fun must be a function, not {fun!r:.80}")
        self.args, self.budget, self.box, self.shape = args, budget, box, shape
        self.fun = self._receiver("fun", fun)
        self.jac = self._receiver("jac", jac) if callable(jac) else None
        self.returns_both = isinstance(jac, bool | np.bool_) and bool(jac)
        self.differences: Differences | None = None
        if jac is None or jac is False or (isinstance(jac, str) and jac in _SCHEMES):
            self.differences = Differences(self._value_in_budget, jac == "3-point", step)
        elif not (self.returns_both or callable(jac)):
            raise InputError(
                f'jac must be a function, True, None, "2-point", "3-point" or "cs", not {jac!r:.80}'
            )
        self.values_only = False  # set for a solver that takes its own differences
        self.values_in_parallel: Callable[[Sequence[Vector]], list[float]] | None = None
        self.checked_point: Vector | None = None
        self.cached_f: tuple[Vector, float] | None = None
        self.cached_g: tuple[Vector, Vector] | None = None
        self.last_f: tuple[Vector, float] | None = None  # forward differences start from it

    def _receiver(self, name: str, function: Callable[..., Any]) -> Receiver:
        # With `args`, a parameter that is named charge may well be one of those.
        if isinstance(self.budget, CostBudget) and not self.args:
            function = with_charge(function, self.budget.charge)
        return Receiver(name, function, leading=1 + len(self.args))

    def shaped(self, x: Vector) -> Any:
        """Return a copy in the shape of the user's x₀."""
        return x.copy() if len(self.shape) == 1 else x.reshape(self.shape).copy()

    def _flat(self, g: Any, n: int) -> Vector:
        if len(self.shape) > 1:
            g = real_copy(g, "the gradient")
            if g.shape not in (self.shape, (n,)):
                raise InputError(f"the gradient has shape {g.shape}, but x0 has shape {self.shape}")
            return g.ravel()
        return as_vector(g, n)

    def is_noisy_in(self, workers: Map, x0: Vector) -> bool:
        """Ask a worker's copy of the function, so that its own random numbers stay as they are."""
        function = partial(probe, self.fun.function, self.args, dict(self.fun.request))
        (differs,) = workers(partial(varies, function), [self.shaped(x0)])
        return bool(differs)

    def use_workers(self, workers: Map) -> None:
        self.values_in_parallel = partial(self._values_by, workers)

    def _values_by(self, workers: Map, points: Sequence[Vector]) -> list[Any]:
        """The budget admits the same points as it would one by one."""
        values: list[Any] = [math.nan] * len(points)
        admitted = []
        for index, x in enumerate(points):
            if self._may_evaluate(x.real) and self.budget.allows_value():
                self.budget.f_evals += 1
                admitted.append(index)
        function = partial(probe, self.fun.function, self.args, dict(self.fun.request))
        answers = workers(function, [self.shaped(points[index]) for index in admitted])
        for index, answer in zip(admitted, answers, strict=True):
            values[index] = _as_complex(answer) if np.iscomplexobj(points[0]) else as_value(answer)
        return values

    def complex_value(self, x: Any) -> complex:
        if not self.budget.allows_value():
            return complex(math.nan, math.nan)
        self.budget.f_evals += 1
        return _as_complex(self.fun.call(self.shaped(x), *self.args))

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
            return self._flat(self.jac.call(self.shaped(x), *self.args), x.size)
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
        return as_value(self.fun.call(self.shaped(x), *self.args))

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
        answer = self.fun.call(self.shaped(x), *self.args)
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise InputError("with jac=True, fun must return the pair (value, gradient)")
        return as_value(answer[0]), self._flat(answer[1], x.size)
