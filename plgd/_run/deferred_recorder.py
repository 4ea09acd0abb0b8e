"""A recorder that calls the exact f and ∇f only when the run is over.

They may share a warm start or a random generator with the inexact functions that the solver is
served. Calling them between two steps would then change the run that is being measured.
"""

import math
from dataclasses import dataclass, field

from plgd._core.box import Box
from plgd._core.contracts import Vector
from plgd._core.costs import Costs, difference
from plgd._core.penalty import Penalty
from plgd._core.vectors import moved, norm
from plgd._run.extra_columns import ExtraColumnsRecorder
from plgd._run.oracles import GradientOracle, ValuesOracle
from plgd._run.recorder import step_kept_after
from plgd._store.columns import AT
from plgd._usercode.heartbeat import Phase, heartbeat
from plgd._usercode.modules import GlobalRandomState
from plgd._usercode.solver import GRADIENTS_HERE, VALUES_SINCE

# To bound the memory, points with more entries than this in all are measured during the run.
_MOST_PENDING_ENTRIES = 16_000_000
_KNOWN_AT_ONCE = [AT.f_evals, AT.grad_evals, AT.time_ms, AT.L, AT.delta]
_MEASURED = [
    AT.step,
    AT.f,
    AT.grad_norm,
    AT.noisy_grad_norm,
    AT.grad_error,
    AT.best_grad_norm,
    AT.distance,
]


@dataclass(slots=True)
class _PendingStep:
    x: Vector
    g: Vector
    step: int
    # The columns of `_KNOWN_AT_ONCE`, and the other counts as they were at this step.
    known: tuple[float, ...]
    yielded: dict[str, float]
    costs: Costs
    spent_at_point: Costs  # It is no part of the cost of finding that point.
    # For a step that came without a gradient, the latest x and g that the oracle served.
    served: tuple[Vector, Vector] | None


@dataclass(kw_only=True)
class DeferredRecorder(ExtraColumnsRecorder):
    oracle: GradientOracle
    constraint: Box | Penalty | None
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
        extra, oracle, budget = dict(self.extra_values), self.oracle, self.budget
        f_evals, spent = budget.f_evals, oracle.spent_at(x) if budget.costs else {}
        if isinstance(oracle, ValuesOracle):
            first_asked_at, _ = oracle.first_asked_at.get(hash(x.tobytes()), (f_evals, {}))
            extra |= {GRADIENTS_HERE: 0, VALUES_SINCE: f_evals - first_asked_at}
            oracle.first_asked_at.clear()
            g = g[:0]  # A solver is not judged by the error of its own finite differences.
        served = None if g.size else oracle.last_served
        known = f_evals, budget.grad_evals, 1e3 * budget.seconds, L, delta
        step = _PendingStep(
            x.copy(), g.copy(), budget.steps, known, extra, budget.costs, spent, served
        )
        self._pending.append(step)

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        self._attach_late_gradient()
        self._measure_pending()
        self._run_is_over = True
        super().finish(x, g[:0] if self.oracle.values_only else g, L, delta)

    def _attach_late_gradient(self) -> None:
        """Some solvers take the gradient at a point only after they have reported the point."""
        served = self.oracle.last_served
        if self._pending and served and served[0].tobytes() == self._pending[-1].x.tobytes():
            self._pending[-1].served = served

    def _measure_pending(self) -> None:
        """Give the pending steps the rows that `Recorder.observe` would, with fewer calls."""
        pending, self._pending, rows = self._pending, [], list[tuple[float, ...]]()
        exact, last_point, true_gradient = self.truth.objective, b"", self.truth.g
        heartbeat.enter(Phase.FIRST_CALLS)  # The exact functions may have yet to be compiled.
        try:
            for own in pending:
                heartbeat.beat()
                x, g, self._served = own.x, own.g, own.served
                if last_point != (last_point := x.tobytes()):
                    true_gradient = exact.gradient(x)
                grad_norm, is_kept = (
                    self.gradient_norm(x, true_gradient),
                    own.step >= self.next_kept_step,
                )
                if own.step == 0:
                    self.first_grad_norm = grad_norm
                if grad_norm < self.best_grad_norm:
                    self.best_grad_norm = grad_norm
                if is_kept or math.isnan(self.true_delta):
                    self.grad_error = self._error(
                        (x, g) if g.size else own.served, x, true_gradient
                    )
                self.f_evals_at_step, self.grad_evals_at_step = map(int, own.known[:2])
                if self.calls_to_floor < 0 and grad_norm <= self.floor():
                    self.calls_to_floor = self.f_evals_at_step + self.grad_evals_at_step
                self._last_accepted = own.yielded, difference(own.costs, own.spent_at_point)
                if is_kept:
                    self.next_kept_step = step_kept_after(own.step)
                    f, seen_norm = exact.value(x), self.gradient_norm(x, g) if g.size else math.nan
                    self.add_extras(self.row_count + len(rows), x, own.costs)
                    norms = grad_norm, seen_norm, self.grad_error, self.best_grad_norm
                    rows.append((own.step, f, *norms, norm(moved(x, -1.0, self.x0)), *own.known))
        finally:  # If the user's function raises, the steps before that are kept.
            if rows:
                self.rows[self.row_count :][: len(rows), _MEASURED + _KNOWN_AT_ONCE] = rows
                self.row_count += len(rows)

    def gradient_norm(self, x: Vector, g: Vector) -> float:
        return norm(self.constraint.projected(x, g) if self.constraint else g)

    def error_at(self, x: Vector) -> float:
        return self._error(self._served, x, self.truth.g)

    def _error(self, served: tuple[Vector, Vector] | None, x: Vector, true_g: Vector) -> float:
        """Return the error of a gradient that was served, given the true one at x."""
        if served is None:
            return math.nan
        point, g = served
        is_here = point is x or point.tobytes() == x.tobytes()
        return norm(g - (true_g if is_here else self.truth.objective.gradient(point)))
