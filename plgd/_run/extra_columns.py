"""Records the columns that only some runs have: costs, metrics and a solver's own numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from plgd._core.answers import as_value
from plgd._core.contracts import Vector
from plgd._core.costs import CostBudget, Costs
from plgd._core.errors import in_brief
from plgd._run.recorder import GROWTH, Recorder
from plgd._store.columns import RETURNED_X, STEP_COLUMNS, to_find_column


class Extras(NamedTuple):
    """What was known of a step when it was accepted."""

    yielded: dict[str, float]
    costs_to_find: Costs
    costs: Costs


@dataclass(kw_only=True)
class ExtraColumnsRecorder(Recorder):
    """It is not compiled."""

    budget: CostBudget
    # The solver shares this dict, and keeps it up to date.
    extra_values: dict[str, float] = field(default_factory=dict)
    metrics: dict[str, Callable[[Vector], Any]] = field(default_factory=dict)
    metric_errors: dict[str, str] = field(default_factory=dict)  # The first of each metric.
    # These belong to the step that is being recorded.
    extras: Extras = field(default_factory=lambda: Extras({}, {}, {}))
    _noted: Any = None  # The point and the extras of the latest row.
    _kept: dict[int, tuple[Extras, dict[str, float]]] = field(default_factory=dict)  # By row.

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        costs = self.budget.costs
        # At the end, the latest values and costs may belong to a point that the monitor refused.
        if self.is_finishing:
            self.extras = self.extras._replace(costs=costs)
        else:
            self.extras = Extras(dict(self.extra_values), costs, costs)
        super().observe(x, f, g, L, delta)

    def has_grown(self, step: int, f_evals: int, grad_evals: int) -> bool:
        if super().has_grown(step, f_evals, grad_evals):
            return True
        last = self._kept[self.row_count - 1][0].costs_to_find
        return any(
            own > GROWTH * last.get(name, 0.0) for name, own in self.extras.costs_to_find.items()
        )

    def note_point(self, x: Vector) -> None:
        self._noted = x.copy() if self.metrics else x, self.extras

    def keep_row(self) -> None:
        x, extras = self._noted
        self._kept[self.row_count] = extras, {name: self._measure(name, x) for name in self.metrics}
        super().keep_row()
        if self.row_count == len(self.rows):  # A cost can grow without limit.
            self.rows = np.concatenate([self.rows, self.rows])

    def _measure(self, name: str, x: Vector) -> float:
        """No solver sees a metric, so its failure must not become the solver's."""
        try:
            return as_value(self.metrics[name](x.copy()), f"the metric {name}")
        except (Exception, SystemExit) as error:
            self.metric_errors.setdefault(name, in_brief(error))
            return math.nan

    def extra_columns(self) -> dict[str, Vector]:
        """Return the columns. A yielded number whose name is taken gets `solver_` before it."""
        rows, columns = [self._kept[row][0] for row in range(self.row_count)], {}
        metrics = [self._kept[row][1] for row in range(self.row_count)]
        for name in self.budget.costs:
            columns[name] = np.array([row.costs.get(name, 0.0) for row in rows])
            columns[to_find_column(name)] = np.array(
                [row.costs_to_find.get(name, 0.0) for row in rows]
            )
        columns |= {name: np.array([row[name] for row in metrics]) for name in self.metrics}
        taken = {"seed", *STEP_COLUMNS, RETURNED_X, *columns}
        for name in dict.fromkeys(name for row in rows for name in row.yielded):
            title = f"solver_{name}" if name in taken else name
            columns[title] = np.array([row.yielded.get(name, math.nan) for row in rows])
        return columns
