"""A recorder that asks the reference nothing until the run is over.

A reference may share a warm start or a generator with the functions that are served. Asked
between two steps, it would change the run that it measures.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from plgd._core.box import Box
from plgd._core.budget import Budget
from plgd._core.contracts import Vector
from plgd._core.vectors import equal, norm
from plgd._run.annotations import AnnotatedRecorder
from plgd._run.oracles import NotingOracle, ValuesOracle
from plgd._usercode.global_random import GlobalRandom
from plgd._usercode.heartbeat import Pulse
from plgd._usercode.solver import GRADIENTS_HERE, VALUES_SINCE

_MOST_WAITING = 16_000_000  # entries of points; past that they are measured during the run


@dataclass
class _Seen:
    point: tuple[Vector, float, Vector, float, float]  # what `observe` was given
    budget: Budget
    numbers: dict[str, float]
    served: tuple[Vector, Vector] | None  # the gradient whose error stands for this point's


@dataclass(kw_only=True)
class DeferredRecorder(AnnotatedRecorder):
    oracle: NotingOracle
    pulse: Pulse
    box: Box | None
    waiting: list[_Seen] = field(default_factory=list)
    served: tuple[Vector, Vector] | None = None
    finishing: bool = False

    def observe(self, x: Vector, f: float, g: Vector, L: float, delta: float) -> None:
        if self.finishing:
            return super().observe(x, f, g, L, delta)
        self._match_gradient()
        if len(self.waiting) * x.size > _MOST_WAITING:
            streams = GlobalRandom.now()
            self._measure()
            streams.restore()
        numbers, oracle = dict(self.latest), self.oracle
        if isinstance(oracle, ValuesOracle):
            asked = oracle.asked_at.get(hash(x.tobytes()), self.budget.f_evals)
            numbers |= {GRADIENTS_HERE: 0, VALUES_SINCE: self.budget.f_evals - asked}
            oracle.asked_at.clear()
            g = g[:0]  # a solver's own differences are no yardstick for it
        point = x.copy(), f, g.copy(), L, delta
        served = None if g.size else oracle.last
        self.waiting.append(_Seen(point, replace(self.budget), numbers, served))

    def _match_gradient(self) -> None:
        """Some solvers take the gradient at a point only after they have reported it."""
        last = self.oracle.last
        if self.waiting and last and equal(last[0], self.waiting[-1].point[0]):
            self.waiting[-1].served = last

    def _measure(self) -> None:
        live: Any = self.budget, self.latest
        waiting, self.waiting = self.waiting, []
        try:
            for seen in waiting:
                self.pulse.beat()
                self.budget, self.latest, self.served = seen.budget, seen.numbers, seen.served
                super().observe(*seen.point)
        finally:
            self.budget, self.latest = live

    def size_of(self, x: Vector, g: Vector) -> float:
        return norm(self.box.projected(x, g) if self.box else g)

    def error_at(self, x: Vector) -> float:
        if self.served is None:
            return math.nan
        point, g = self.served
        return norm(g - (self.truth.g if equal(point, x) else self.truth.objective.gradient(point)))

    def finish(self, x: Vector, g: Vector, L: float, delta: float) -> None:
        self._match_gradient()
        self._measure()
        self.finishing = True
        super().finish(x, g[:0] if self.oracle.values_only else g, L, delta)
