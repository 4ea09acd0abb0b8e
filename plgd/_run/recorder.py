"""The trace of a run: the truth beside what the solver saw."""

import math
from dataclasses import dataclass, field

import numpy as np

from plgd._core.budget import Budget
from plgd._core.contracts import Matrix, Noise, Objective, Vector
from plgd._core.vectors import copy_to, equal, moved, norm

COLUMNS = (
    *("step", "f", "grad_norm", "noisy_grad_norm", "grad_error", "best_grad_norm", "distance"),
    *("L", "delta", "f_evals", "grad_evals", "time_ms"),
)
# A point is at the noise floor when its true gradient is within this many Δ. Where no floor is
# set, a fall of the gradient to NO_FLOOR_TARGET of its first norm counts too.
FLOOR_FACTOR = 3.0
NO_FLOOR_TARGET = 1e-6
# The first steps are all kept, and then one in each half percent of growth.
_ALL_KEPT = 2000
_GROWTH = 200
_CAPACITY = 10_240  # enough for 2⁶² steps


@dataclass(kw_only=True)
class GradientCache:
    """An objective that keeps its last gradient, so the recorder need not compute it again."""

    objective: Objective
    x: Vector
    g: Vector

    def value(self, x: Vector) -> float:
        return self.objective.value(x)

    def gradient(self, x: Vector) -> Vector:
        g = self.objective.gradient(x)
        copy_to(self.x, x)
        copy_to(self.g, g)
        return g


@dataclass(kw_only=True)
class Recorder:
    truth: GradientCache
    budget: Budget
    x0: Vector
    gauge: Noise  # a twin of the run's noise model, which leaves its draws alone
    level: float  # the noise model's
    rows: Matrix = field(default_factory=lambda: np.empty((_CAPACITY, len(COLUMNS))))
    count: int = 0
    next_kept: int = 0
    first_grad_norm: float = math.nan
    best_grad_norm: float = math.inf
    error: float = math.nan  # of the gradient at the latest point
    at_floor: bool = False
    calls_to_floor: int = -1
    f_evals_at_step: int = 0  # when the latest point was accepted
    grad_evals_at_step: int = 0

    def size_of(self, x: Vector, g: Vector) -> float:
        return norm(g)

    def error_at(self, x: Vector) -> float:
        """Where the solver reported no gradient, a noise model of our own measures the error."""
        return norm(moved(self.gauge.gradient(self.truth.objective, x), -1.0, self.truth.g))

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        truth, budget = self.truth, self.budget
        if not equal(x, truth.x):
            truth.gradient(x)
        grad_norm = self.size_of(x, truth.g)
        step = max(budget.steps, 0)
        if step == 0:
            self.first_grad_norm = grad_norm
        if grad_norm < self.best_grad_norm:
            self.best_grad_norm = grad_norm
        kept = step >= self.next_kept
        if g.size and (kept or math.isnan(self.level)):
            self.error = norm(moved(g, -1.0, truth.g))
        elif kept or math.isnan(self.level):
            self.error = self.error_at(x)
        self.f_evals_at_step, self.grad_evals_at_step = budget.f_evals, budget.grad_evals

        target = FLOOR_FACTOR * self.level
        if not self.level > 0.0:
            target = NO_FLOOR_TARGET * self.first_grad_norm
            if math.isnan(self.level) and FLOOR_FACTOR * self.error > target:
                target = FLOOR_FACTOR * self.error
        self.at_floor = grad_norm <= target
        if self.at_floor and self.calls_to_floor < 0:
            self.calls_to_floor = budget.f_evals + budget.grad_evals

        if kept:
            self.next_kept = step + (1 if step < _ALL_KEPT else step // _GROWTH)
            row = self.rows[self.count]
            self.count += 1
            row[0], row[1], row[2] = step, truth.value(x), grad_norm
            row[3], row[4] = self.size_of(x, g) if g.size else math.nan, self.error
            row[5], row[6] = self.best_grad_norm, norm(moved(x, -1.0, self.x0))
            row[7], row[8], row[9], row[10] = L, delta, budget.f_evals, budget.grad_evals
            row[11] = 1e3 * budget.seconds

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        """The last row is the returned point, with the run's final counts."""
        if self.count and self.rows[self.count - 1, 0] == self.budget.steps:
            self.count -= 1
        self.next_kept = 0
        at_step = self.f_evals_at_step, self.grad_evals_at_step
        self.observe(x, math.nan, g, L, delta)
        self.f_evals_at_step, self.grad_evals_at_step = at_step
