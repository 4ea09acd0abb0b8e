"""The callback and the history of `minimize`."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._minimize.user_oracle import UserOracle

_HISTORY = ("fun", "jac_norm", "L", "noise_level", "nfev", "njev")


def _wants_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # some built-ins have no signature
        return False


class CallbackObserver:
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
