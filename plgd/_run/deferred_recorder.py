"""A recorder that calls the exact f and ∇f only when the run is over.

They may share a warm start or a random generator with the inexact functions that the solver is
served. Calling them between two steps would then change the run that is being measured.
"""

import math
from dataclasses import dataclass, field, replace

from plgd._core.box import Box
from plgd._core.contracts import Vector
from plgd._core.costs import CostBudget
from plgd._core.vectors import equal, norm
from plgd._run.extra_columns import ExtraColumnsRecorder
from plgd._run.oracles import GradientOracle, ValuesOracle
from plgd._usercode.heartbeat import heartbeat
from plgd._usercode.modules import GlobalRandomState
from plgd._usercode.solver import GRADIENTS_HERE, VALUES_SINCE

# To bound the memory, points with more entries than this in all are measured during the run.
_MOST_PENDING_ENTRIES = 16_000_000


@dataclass
class _PendingStep:
    x: Vector
    g: Vector
    L: float
    delta: float
    budget: CostBudget  # A copy, with the counts as they were at this step.
    extra_values: dict[str, float]
    # For a step that came without a gradient, the latest x and g that the oracle served.
    served: tuple[Vector, Vector] | None


@dataclass(kw_only=True)
class DeferredRecorder(ExtraColumnsRecorder):
    oracle: GradientOracle
    box: Box | None
    _pending: list[_PendingStep] = field(default_factory=list)
    _served: tuple[Vector, Vector] | None = None
    _run_is_over: bool = False

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        if self._run_is_over:
            return super().observe(x, f, g, L, delta)
        self._attach_late_gradient()
        if len(self._pending) * x.size > _MOST_PENDING_ENTRIES:
            random_state = GlobalRandomState.capture()
            self._measure_pending()
            random_state.restore()
        extra, oracle, f_evals = dict(self.extra_values), self.oracle, self.budget.f_evals
        budget = replace(self.budget, spent_at_point=oracle.spent_at(x))
        if isinstance(oracle, ValuesOracle):
            first_asked_at, _ = oracle.first_asked_at.get(hash(x.tobytes()), (f_evals, {}))
            extra |= {GRADIENTS_HERE: 0, VALUES_SINCE: f_evals - first_asked_at}
            oracle.first_asked_at.clear()
            g = g[:0]  # A solver is not judged by the error of its own finite differences.
        served = None if g.size else oracle.last_served
        self._pending.append(_PendingStep(x.copy(), g.copy(), L, delta, budget, extra, served))

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        self._attach_late_gradient()
        self._measure_pending()
        self._run_is_over = True
        super().finish(x, g[:0] if self.oracle.values_only else g, L, delta)

    def _attach_late_gradient(self) -> None:
        """Some solvers take the gradient at a point only after they have reported the point."""
        served = self.oracle.last_served
        if self._pending and served and equal(served[0], self._pending[-1].x):
            self._pending[-1].served = served

    def _measure_pending(self) -> None:
        """Pass each pending step to the ordinary recorder, with the counts that it had then."""
        live_budget, live_values = self.budget, self.extra_values
        pending, self._pending = self._pending, []
        try:
            for step in pending:
                heartbeat.beat()
                self.budget, self.extra_values = step.budget, step.extra_values
                self._served = step.served
                super().observe(step.x, math.nan, step.g, step.L, step.delta)
        finally:
            self.budget, self.extra_values = live_budget, live_values

    def gradient_norm(self, x: Vector, g: Vector) -> float:
        return norm(self.box.projected(x, g) if self.box else g)

    def error_at(self, x: Vector) -> float:
        if self._served is None:
            return math.nan
        point, g = self._served
        return norm(g - (self.truth.g if equal(point, x) else self.truth.objective.gradient(point)))
