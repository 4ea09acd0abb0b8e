"""The option `batch`, with which a first-order method asks for a few rows at each step."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plgd._core.contracts import GRADIENTS_HERE, Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.requests import Requests


def batch_option() -> Any:
    return parameter(0, "ask for this many random rows in each gradient", at_least=1)


@dataclass
class InBatches:
    """Runs a solver that knows nothing of rows, by standing in for its oracle and its monitor.

    A batch's gradient can be small by chance, so it never meets a stop test. A budget ends the run.
    """

    name: str
    solver: Any
    rows: int
    rng: np.random.Generator
    requests: Requests
    extra_values: dict[str, float] = field(default_factory=dict)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        self._oracle, self._monitor = oracle, monitor
        self.solver.solve(self, self, x)

    def gradient(self, x: Vector) -> Vector:
        rows = self.rng.choice(self.rows, min(self.solver.batch, self.rows), replace=False)
        with self.requests.made(self.name, "gradient", {"rows": rows}):
            return self._oracle.gradient(x)

    def accept(self, x: Vector, f: float, g: Vector, L: float, delta: float, _: float) -> bool:
        self.extra_values[GRADIENTS_HERE] = float(g.size > 0)
        # The monitor gets an empty gradient and a negative threshold, so that no stop test applies.
        return self._monitor.accept(x, f, g[:0], L, math.nan, -1.0)

    def suffices(self, g: Vector, stop_at: float) -> bool:
        return False
