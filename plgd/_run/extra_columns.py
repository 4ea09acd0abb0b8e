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
from plgd._run.recorder import Recorder
from plgd._store.columns import RETURNED_X, STEP_COLUMNS, to_find_column


class _Extras(NamedTuple):
    yielded: dict[str, float]
    costs_to_find: Costs
    costs: Costs
    metrics: dict[str, float]


@dataclass(kw_only=True)
class ExtraColumnsRecorder(Recorder):
    """It is not compiled."""

    budget: CostBudget
    # The solver shares this dict, and keeps it up to date.
    extra_values: dict[str, float] = field(default_factory=dict)
    metrics: dict[str, Callable[[Vector], Any]] = field(default_factory=dict)
    metric_errors: dict[str, str] = field(default_factory=dict)  # The first of each metric.
    _last_accepted: tuple[dict[str, float], Costs] = field(default_factory=lambda: ({}, {}))
    _is_finishing: bool = False
    _extras: dict[int, _Extras] = field(default_factory=dict)  # By row.

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        budget, row = self.budget, self.row_count
        # At the end, the latest values and costs may belong to a point that the monitor refused.
        if not self._is_finishing:
            self._last_accepted = dict(self.extra_values), budget.costs
        super().observe(x, f, g, L, delta)
        if self.row_count > row:
            self.add_extras(row, x, budget.costs)

    def add_extras(self, row: int, x: Vector, costs: Costs) -> None:
        metrics = {name: self._measure(name, x) for name in self.metrics}
        self._extras[row] = _Extras(*self._last_accepted, costs, metrics)

    def _measure(self, name: str, x: Vector) -> float:
        """No solver sees a metric, so its failure must not become the solver's."""
        try:
            return as_value(self.metrics[name](x.copy()), f"the metric {name}")
        except (Exception, SystemExit) as error:
            self.metric_errors.setdefault(name, in_brief(error))
            return math.nan

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        self._is_finishing = True
        super().finish(x, g, L, delta)

    def extra_columns(self) -> dict[str, Vector]:
        """Return the columns. A yielded number whose name is taken gets `solver_` before it."""
        rows, columns = [self._extras[row] for row in range(self.row_count)], {}
        for name in self.budget.costs:
            columns[name] = np.array([row.costs.get(name, 0.0) for row in rows])
            columns[to_find_column(name)] = np.array(
                [row.costs_to_find.get(name, 0.0) for row in rows]
            )
        columns |= {name: np.array([row.metrics[name] for row in rows]) for name in self.metrics}
        taken = {"seed", *STEP_COLUMNS, RETURNED_X, *columns}
        for name in dict.fromkeys(name for row in rows for name in row.yielded):
            title = f"solver_{name}" if name in taken else name
            columns[title] = np.array([row.yielded.get(name, math.nan) for row in rows])
        return columns
