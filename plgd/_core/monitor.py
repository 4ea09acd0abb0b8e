"""The run monitor, which applies the same stop tests and budgets to every solver."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from plgd._core.box import Box
from plgd._core.budget import Budget
from plgd._core.contracts import Observer, Oracle, Solver, Vector
from plgd._core.status import RUNNING, Status
from plgd._core.vectors import copy_to, norm


@dataclass(kw_only=True)
class RunMonitor:
    """The `Monitor` of every run. It holds the last accepted point, which is the one returned."""

    budget: Budget
    observer: Observer
    observed: bool  # whether there is an observer, since compiled code cannot test for None
    x: Vector
    g: Vector
    gtol: float = 0.0
    rtol: float = 0.0
    f: float = math.nan
    g_norm: float = math.nan
    first_g_norm: float = math.nan
    L: float = math.nan
    delta: float = math.nan

    def run(self, solver: Solver, oracle: Oracle, x0: Vector) -> None:
        self.budget.resume()
        solver.solve(oracle, self, x0)
        self.conclude()

    def conclude(self) -> None:
        self.budget.pause()
        if self.observed:
            g = self.g[:0] if math.isnan(self.g_norm) else self.g  # empty if none was taken at x
            self.observer.finish(self.x, g, self.L, self.delta)

    def size_of(self, x: Vector, g: Vector) -> float:
        """Return the norm that the stop tests use. With bounds it is the projected gradient's."""
        return norm(g)

    def accept(
        self, x: Vector, f: float, g: Vector, L: float, delta: float, stop_at: float
    ) -> bool:
        budget = self.budget
        if budget.status != RUNNING:
            return False
        has_g = g.size > 0
        g_norm = self.size_of(x, g) if has_g else math.nan
        if math.isinf(f) or not norm(x) < math.inf or (has_g and not g_norm < math.inf):
            budget.close(Status.NOT_FINITE)
            return False

        budget.steps += 1
        copy_to(self.x, x)
        if has_g:
            copy_to(self.g, g)
        self.f, self.g_norm, self.L, self.delta = f, g_norm, L, delta
        if budget.steps == 0:
            self.first_g_norm = g_norm

        if self.observed:
            budget.pause()
            self.observer.observe(x, f, g, L, delta)
            budget.resume()

        if g_norm <= stop_at:
            budget.close(Status.NOISE_FLOOR)
        elif g_norm <= self.gtol or g_norm <= self.rtol * self.first_g_norm:
            budget.close(Status.TOLERANCE)
        elif budget.steps >= budget.max_steps:
            budget.close(Status.MAX_STEPS)
        elif budget.seconds >= budget.max_seconds:  # for a solver that never calls the oracle
            budget.close(Status.MAX_SECONDS)
        return budget.status == RUNNING

    def suffices(self, g: Vector, stop_at: float) -> bool:
        return norm(g) <= max(stop_at, self.gtol, self.rtol * self.first_g_norm)

    def has_ended(self) -> bool:
        return self.budget.status != RUNNING

    def end(self, status: int, delta: float) -> None:
        if self.budget.status == RUNNING:
            self.delta = delta
        self.budget.close(status)


@dataclass(kw_only=True)
class _BoundedMonitor(RunMonitor):
    box: Box

    def size_of(self, x: Vector, g: Vector) -> float:
        return norm(self.box.projected(x, g))


def monitor_at(
    x0: Vector, budget: Budget, observer: Any, gtol: float, rtol: float, box: Box | None = None
) -> RunMonitor:
    """Return the monitor of a run that starts at x0. `observer` is an `Observer`, or None."""
    monitor_class = partial(_BoundedMonitor, box=box) if box else RunMonitor
    return monitor_class(
        budget=budget,
        observer=observer,
        observed=observer is not None,
        x=x0.copy(),
        g=np.full(x0.size, math.nan),
        gtol=gtol,
        rtol=rtol,
    )
