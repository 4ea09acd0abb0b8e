"""Records the trace of a run: the true f and ∇f at each step, beside what the solver saw."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from plgd._core.budget import Budget
from plgd._core.contracts import Matrix, Noise, Objective, Vector, jitable
from plgd._core.vectors import copy_to, equal, moved, norm
from plgd._store.columns import AT, FLOOR_FACTOR, NO_FLOOR_TARGET, STEP_COLUMNS

# Every step up to _ALL_KEPT_UNTIL is kept, and then one whenever the count has grown by 0.5 %.
_ALL_KEPT_UNTIL = 2000
_GROWTH_DIVISOR = 200
_MOST_ROWS = 10_240  # This is enough for 2⁶² steps.


@jitable
def step_kept_after(step: int) -> int:
    return step + (1 if step < _ALL_KEPT_UNTIL else step // _GROWTH_DIVISOR)


@dataclass(kw_only=True)
class GradientCache:
    """An objective that keeps its last gradient, so that the recorder need not compute it again."""

    objective: Objective
    x: Vector
    g: Vector

    @classmethod
    def around(cls, objective: Objective, n: int) -> Self:
        return cls(objective=objective, x=np.full(n, math.nan), g=np.empty(n))

    def value(self, x: Vector) -> float:
        return self.objective.value(x)

    def gradient(self, x: Vector) -> Vector:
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
    next_kept_step: int = 0
    first_grad_norm: float = math.nan
    best_grad_norm: float = math.inf
    calls_to_floor: int = -1
    # The rest describes the latest accepted point.
    grad_error: float = math.nan
    at_floor: bool = False
    f_evals_at_step: int = 0
    grad_evals_at_step: int = 0

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        truth, budget = self.truth, self.budget
        if not equal(x, truth.x):
            truth.gradient(x)
        grad_norm = self.gradient_norm(x, truth.g)
        step = max(budget.steps, 0)
        if step == 0:
            self.first_grad_norm = grad_norm
        if grad_norm < self.best_grad_norm:
            self.best_grad_norm = grad_norm
        is_kept = step >= self.next_kept_step
        if is_kept or math.isnan(self.true_delta):
            self.grad_error = norm(moved(g, -1.0, truth.g)) if g.size else self.error_at(x)
        self.f_evals_at_step, self.grad_evals_at_step = budget.f_evals, budget.grad_evals
        self.at_floor = grad_norm <= self.floor()
        if self.at_floor and self.calls_to_floor < 0:
            self.calls_to_floor = budget.f_evals + budget.grad_evals
        if not is_kept:
            return

        self.next_kept_step = step_kept_after(step)
        row = self.rows[self.row_count]
        self.row_count += 1
        # Each of `STEP_COLUMNS` gets its value here, and in `DeferredRecorder`.
        row[AT.step] = step
        row[AT.f] = truth.value(x)
        row[AT.grad_norm] = grad_norm
        row[AT.noisy_grad_norm] = self.gradient_norm(x, g) if g.size else math.nan
        row[AT.grad_error] = self.grad_error
        row[AT.best_grad_norm] = self.best_grad_norm
        row[AT.distance] = norm(moved(x, -1.0, self.x0))
        row[AT.L] = L
        row[AT.delta] = delta
        row[AT.f_evals] = budget.f_evals
        row[AT.grad_evals] = budget.grad_evals
        row[AT.time_ms] = 1e3 * budget.seconds

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        """Make the returned point the last row, with the counts and time of the whole run."""
        if self.row_count and self.rows[self.row_count - 1, AT.step] == self.budget.steps:
            self.row_count -= 1
        self.next_kept_step = 0
        evals_at_step = self.f_evals_at_step, self.grad_evals_at_step
        self.observe(x, math.nan, g, L, delta)
        self.f_evals_at_step, self.grad_evals_at_step = evals_at_step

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
        return norm(moved(self.spare_noise.gradient(self.truth.objective, x), -1.0, self.truth.g))

    def extra_columns(self) -> dict[str, Vector]:
        return {}
