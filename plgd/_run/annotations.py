"""Puts the further numbers that a user's solver yields beside the rows of its trace."""

import math
from dataclasses import dataclass, field

import numpy as np

from plgd._core.contracts import Vector
from plgd._run.recorder import COLUMNS, Recorder


@dataclass(kw_only=True)
class AnnotatedRecorder(Recorder):
    latest: dict[str, float] = field(default_factory=dict)  # the solver keeps this up to date
    kept: dict[int, dict[str, float]] = field(default_factory=dict)  # by row
    last_accepted: dict[str, float] = field(default_factory=dict)

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        row, self.last_accepted = self.count, dict(self.latest)
        super().observe(x, f, g, L, delta)
        if self.count > row:
            self.kept[row] = self.last_accepted

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        self.latest = self.last_accepted  # the last point that was yielded may have been refused
        super().finish(x, g, L, delta)

    def columns(self) -> dict[str, Vector]:
        """A name that the trace has already, such as `step`, becomes `solver_step`."""
        rows = [self.kept[row] for row in range(self.count)]
        return {
            f"solver_{name}" if name in ("seed", *COLUMNS) else name: np.array(
                [row.get(name, math.nan) for row in rows]
            )
            for name in dict.fromkeys(name for row in rows for name in row)
        }
