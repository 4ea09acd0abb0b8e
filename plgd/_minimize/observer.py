"""What `minimize` does after each step: the callback, the history, and lines of progress."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._core.signatures import signature_of
from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._minimize.user_functions import UserOracle

_HISTORY = ("fun", "jac_norm", "L", "noise_level", "nfev", "njev")
_SECONDS_BETWEEN_LINES = 1.0


def _wants_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(signature_of(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # some built-ins have no signature
        return False


class CallbackObserver:
    def __init__(self, oracle: UserOracle, callback: Any, keep_history: bool, disp: bool) -> None:
        if callback is not None and not callable(callback):
            raise InputError(f"callback must be a function, not {callback!r:.80}")
        self.oracle, self.budget = oracle, oracle.budget
        self.callback, self.keep_history = callback, keep_history
        self.wants_result = callback is not None and _wants_result(callback)
        self.disp, self.last_shown = disp, time.monotonic()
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
        budget, shaped = self.budget, self.oracle.shaped
        if g.size == 0:
            g = np.full(x.size, math.nan)
        if self.keep_history or self.wants_result:
            f = self.value_at(x, f)
        if self.keep_history:
            self.rows.append((f, norm(g), L, delta, budget.f_evals, budget.grad_evals))
        if self.disp:
            self._show_progress(f, g)
        if self.callback is None or budget.steps == 0:
            return
        try:
            if self.wants_result:
                from scipy.optimize import OptimizeResult

                result = OptimizeResult(
                    x=shaped(x), fun=f, jac=shaped(g), nit=budget.steps, noise_level=delta
                )
                self.callback(intermediate_result=result)
            else:
                self.callback(shaped(x))
        except StopIteration:
            budget.close(Status.STOPPED)

    def _show_progress(self, f: float, g: Vector) -> None:
        """Print a line each second, and at the steps 10, 100 and so on."""
        budget, now = self.budget, time.monotonic()
        is_round = budget.steps >= 10 and math.log10(budget.steps).is_integer()
        if is_round or now - self.last_shown >= _SECONDS_BETWEEN_LINES:
            known = {"f": f, "‖g‖": norm(g)}
            numbers = "".join(f"{k} = {v:.6g}, " for k, v in known.items() if not math.isnan(v))
            calls = budget.f_evals + budget.grad_evals
            print(f"step {budget.steps:,}: {numbers}after {calls:,} calls", flush=True)
            self.last_shown = now

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        pass  # `observe` has seen this point

    def history(self) -> dict[str, np.ndarray]:
        return {name: np.array([row[i] for row in self.rows]) for i, name in enumerate(_HISTORY)}
