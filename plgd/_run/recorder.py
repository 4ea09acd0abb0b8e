"""Records the trace of a run: the true f and ∇f at each step, beside what the solver saw."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from plgd._core.budget import Budget
from plgd._core.contracts import Matrix, Noise, Objective, ObjectiveWithByProduct, Vector
from plgd._core.vectors import copy_to, identical, moved, norm
from plgd._store.columns import AT, FLOOR_FACTOR, NO_FLOOR_TARGET, STEP_COLUMNS

# Every step up to this one is kept. After it, a step is kept when the steps or any cost have grown
# by `GROWTH` since the last, and so is the lowest point in between if no earlier one was as low.
# The first row that meets a target then costs at most that much more than the first step that did.
_ALL_KEPT_UNTIL = 2000
GROWTH = 1.005
_MOST_ROWS = 54_000  # This is enough for 2⁶² steps, values and gradients.


@dataclass(kw_only=True)
class GradientCache:
    """An objective that keeps its last gradient, so that the recorder need not compute it again."""

    objective: Objective
    x: Vector
    g: Vector
    gives_value: bool  # Compiled code cannot test for None.
    with_value: ObjectiveWithByProduct  # The objective again, if it is one.
    f: Vector = field(default_factory=lambda: np.empty(1))
    repeats: bool = False  # While this is set, the last gradient is not computed again.

    @classmethod
    def around(cls, objective: Objective, n: int) -> Self:
        both: Any = objective if hasattr(objective, "gradient_and_value") else None
        x, g = np.full(n, math.nan), np.empty(n)
        return cls(objective=objective, x=x, g=g, gives_value=both is not None, with_value=both)

    def value(self, x: Vector) -> float:
        return self.objective.value(x)

    def gradient(self, x: Vector) -> Vector:
        if self.repeats and identical(x, self.x):
            return self.g.copy()
        if self.gives_value:
            g = self.with_value.gradient_and_value(x, self.f)
        else:
            g = self.objective.gradient(x)
        copy_to(self.x, x)
        copy_to(self.g, g)
        return g


@dataclass(kw_only=True)
class Recorder:
    """The `Observer` of a traced run. It is compiled too, so its methods must suit Numba."""

    truth: GradientCache
    budget: Budget
    x0: Vector
    spare_noise: Noise  # A copy of the run's noise model, so that measuring uses none of its draws.
    true_delta: float  # The setting's Δ, or NaN where the error is measured at each point.
    rows: Matrix = field(default_factory=lambda: np.empty((_MOST_ROWS, len(STEP_COLUMNS))))
    row_count: int = 0
    holds_low: bool = False  # The row after the last has a lowest point, which may yet be beaten.
    least_f: float = math.inf
    is_finishing: bool = False
    first_grad_norm: float = math.nan
    best_grad_norm: float = math.inf
    calls_to_floor: int = -1
    # The rest describes the latest accepted point.
    grad_error: float = math.nan
    at_floor: bool = False
    f_evals_at_step: int = 0
    grad_evals_at_step: int = 0

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        budget = self.budget
        step, time_ms = max(budget.steps, 0), 1e3 * budget.seconds
        self.record(x, g, L, delta, step, budget.f_evals, budget.grad_evals, time_ms)

    def record(
        self,
        x: Vector,
        g: Vector,
        L: float,
        delta: float,
        step: int,
        f_evals: int,
        grad_evals: int,
        time_ms: float,
    ) -> None:
        """Measure a step, and give it a row if it is kept."""
        truth = self.truth
        if not identical(x, truth.x):
            truth.gradient(x)
        f = truth.f[0] if truth.gives_value else truth.value(x)
        grad_norm = self.gradient_norm(x, truth.g)
        if step == 0:
            self.first_grad_norm = grad_norm
        if grad_norm < self.best_grad_norm:
            self.best_grad_norm = grad_norm
        is_kept = step <= _ALL_KEPT_UNTIL or self.is_finishing
        is_kept = is_kept or self.has_grown(step, f_evals, grad_evals)
        is_low = -math.inf < f < self.least_f
        if is_low:
            self.least_f = f
        if is_kept or is_low or math.isnan(self.true_delta):
            self.grad_error = norm(moved(g, -1.0, truth.g)) if g.size else self.error_at(x)
        self.at_floor = grad_norm <= self.floor() and f < math.inf
        if self.at_floor and self.calls_to_floor < 0:
            self.calls_to_floor = f_evals + grad_evals
        if not self.is_finishing:
            self.f_evals_at_step, self.grad_evals_at_step = f_evals, grad_evals
        if not (is_kept or is_low):
            return

        if is_kept and self.holds_low:
            self.keep_row()
        row = self.rows[self.row_count]
        # Each of `STEP_COLUMNS` gets its value here, and nowhere else.
        row[AT.step] = step
        row[AT.f] = f
        row[AT.grad_norm] = grad_norm
        row[AT.noisy_grad_norm] = self.gradient_norm(x, g) if g.size else math.nan
        row[AT.grad_error] = self.grad_error
        row[AT.best_grad_norm] = self.best_grad_norm
        row[AT.distance] = norm(moved(x, -1.0, self.x0))
        row[AT.L] = L
        row[AT.delta] = delta
        row[AT.f_evals] = f_evals
        row[AT.grad_evals] = grad_evals
        row[AT.time_ms] = time_ms
        self.note_point(x)
        self.holds_low = not is_kept
        if is_kept:
            self.keep_row()

    def has_grown(self, step: int, f_evals: int, grad_evals: int) -> bool:
        if self.row_count == 0:
            return True
        last = self.rows[self.row_count - 1]
        calls_have = (
            f_evals > GROWTH * last[AT.f_evals] or grad_evals > GROWTH * last[AT.grad_evals]
        )
        return calls_have or step > GROWTH * last[AT.step]

    def note_point(self, x: Vector) -> None:
        """`ExtraColumnsRecorder` needs the point of each row."""

    def keep_row(self) -> None:
        self.row_count += 1

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        """Make the returned point the last row, with the counts and time of the whole run."""
        if self.holds_low:
            self.holds_low = self.rows[self.row_count, AT.step] < self.budget.steps
        elif self.row_count and self.rows[self.row_count - 1, AT.step] == self.budget.steps:
            self.row_count -= 1
        self.is_finishing = True
        self.observe(x, math.nan, g, L, delta)

    def floor(self) -> float:
        """Return the true ‖∇f‖ at or below which the latest point counts as at the noise floor."""
        if self.true_delta > 0.0:
            return FLOOR_FACTOR * self.true_delta
        floor = NO_FLOOR_TARGET * self.first_grad_norm
        if math.isnan(self.true_delta) and FLOOR_FACTOR * self.grad_error > floor:
            return FLOOR_FACTOR * self.grad_error
        return floor

    def gradient_norm(self, x: Vector, g: Vector) -> float:
        """Return ‖g‖. `DeferredRecorder` needs x too, for bounds or a penalty."""
        return norm(g)

    def error_at(self, x: Vector) -> float:
        """Return the error that a gradient would have at a point that was reported without one."""
        self.truth.repeats = True
        g = self.spare_noise.gradient(self.truth, x)
        self.truth.repeats = False
        return norm(moved(g, -1.0, self.truth.g))

    def extra_columns(self) -> dict[str, Vector]:
        return {}
