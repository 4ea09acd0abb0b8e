"""A recorder that calls the exact f and ∇f only when the run is over.

They may share a warm start or a random generator with the inexact functions that the solver is
served. Calling them between two steps would then change the run that is being measured.
"""

import math
from dataclasses import dataclass, field

from plgd._core.box import Box
from plgd._core.contracts import GRADIENTS_HERE, VALUES_SINCE, Vector
from plgd._core.costs import Costs, difference
from plgd._core.penalty import Penalty
from plgd._core.vectors import identical, moved, norm
from plgd._run.extra_columns import ExtraColumnsRecorder, Extras
from plgd._run.oracles import GradientOracle, ValuesOracle
from plgd._usercode.heartbeat import Phase, heartbeat
from plgd._usercode.modules import GlobalRandomState

# To bound the memory, points with more entries than this in all are measured during the run.
_MOST_PENDING_ENTRIES = 16_000_000
# A pass over all the rows at each step of a minibatch method would cost far more than its run.
_MEASURED_IN_AN_EPOCH = 10


@dataclass(slots=True)
class _PendingStep:
    x: Vector
    g: Vector
    numbers: tuple[float, float, int, int, int, float]  # The other arguments of `record`.
    extras: Extras
    # For a step that came without a gradient, the latest x and g that the oracle served.
    served: tuple[Vector, Vector] | None
    is_due: bool  # If not, it is measured only if it is the last.


@dataclass(kw_only=True)
class DeferredRecorder(ExtraColumnsRecorder):
    oracle: GradientOracle
    constraint: Box | Penalty | None
    requested: set[str]  # The keywords of the solver's requests. This clears it at each step.
    _pending: list[_PendingStep] = field(default_factory=list)
    _served: tuple[Vector, Vector] | None = None
    _shares_of_an_epoch: float = 0.0  # As of the last step.

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        if self.is_finishing:
            return super().observe(x, f, g, L, delta)
        self._attach_late_gradient()
        if self._pending and not self._pending[-1].is_due:
            self._pending.pop()
        if len(self._pending) * x.size > _MOST_PENDING_ENTRIES:
            random_state = GlobalRandomState.capture()
            self._measure_pending()
            random_state.restore()
        yielded, oracle, budget = dict(self.extra_values), self.oracle, self.budget
        costs, f_evals = budget.costs, budget.f_evals
        to_find = difference(costs, oracle.spent_at(x)) if costs else costs
        if isinstance(oracle, ValuesOracle):
            first_asked_at, _ = oracle.first_asked_at.get(hash(x.tobytes()), (f_evals, {}))
            yielded |= {GRADIENTS_HERE: 0, VALUES_SINCE: f_evals - first_asked_at}
            oracle.first_asked_at.clear()
            g = g[:0]  # A solver is not judged by the error of its own finite differences.
        served = None if g.size else oracle.last_served
        numbers = L, delta, budget.steps, f_evals, budget.grad_evals, 1e3 * budget.seconds
        extras = Extras(yielded, to_find, costs)
        self._pending.append(
            _PendingStep(x.copy(), g.copy(), numbers, extras, served, self._is_due(costs))
        )

    def _is_due(self, costs: Costs) -> bool:
        """A step that asked for rows is due only if it completes one of the shares of an epoch."""
        asked_for_rows, before = "rows" in self.requested, self._shares_of_an_epoch
        self.requested.clear()
        self._shares_of_an_epoch = now = _MEASURED_IN_AN_EPOCH * costs.get("epochs", 0.0)
        # The margin lets a sum of shares that rounding leaves just short count as whole.
        completes = math.floor(now + 1e-6) > math.floor(before + 1e-6)
        return completes or not (asked_for_rows and now)

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        self._attach_late_gradient()
        self._measure_pending()
        super().finish(x, g[:0] if self.oracle.values_only else g, L, delta)

    def _attach_late_gradient(self) -> None:
        """Some solvers take the gradient at a point only after they have reported the point."""
        served = self.oracle.last_served
        if self._pending and served and identical(served[0], (last := self._pending[-1]).x):
            last.served = last.x, served[1]

    def _measure_pending(self) -> None:
        pending, self._pending = self._pending, []
        heartbeat.enter(Phase.FIRST_CALLS)  # The exact functions may have yet to be compiled.
        for own in pending:
            heartbeat.beat()
            self.extras, self._served = own.extras, own.served
            self.record(own.x, own.g, *own.numbers)

    def gradient_norm(self, x: Vector, g: Vector) -> float:
        return norm(self.constraint.projected(x, g) if self.constraint else g)

    def error_at(self, x: Vector) -> float:
        """Return the error of the latest gradient that was served, wherever that was taken."""
        if self._served is None:
            return math.nan
        point, g = self._served
        exact = self.truth.g if identical(point, x) else self.truth.objective.gradient(point)
        return norm(moved(g, -1.0, exact))
