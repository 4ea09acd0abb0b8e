"""A problem, built once for many runs where that is safe."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.seeded import stream, takes_rng
from plgd._problems.functions import Custom, Functions
from plgd._spec.spec import Part
from plgd._usercode.heartbeat import Phase, Pulse
from plgd._usercode.modules import load
from plgd._usercode.reference_check import reference_warning


class _Pulsing:
    """Shows that the worker is alive between the calls that no run asked for."""

    def __init__(self, objective: Any, pulse: Pulse) -> None:
        self.objective, self.pulse = objective, pulse

    def value(self, x: Vector) -> float:
        self.pulse.enter(Phase.WARM_UP)
        return self.objective.value(x)

    def gradient(self, x: Vector) -> Vector:
        self.pulse.enter(Phase.WARM_UP)
        return self.objective.gradient(x)


class Instance:
    def __init__(self, problem: Part, pulse: Pulse | None = None) -> None:
        self.problem, self.pulse = problem, pulse or Pulse()
        self._keeps_state = False
        self.by_seed = False  # whether each seed has another reference function
        self.is_seeded = bool(problem.file) and "rng" not in problem.parameters
        self.is_seeded = self.is_seeded and takes_rng(problem.source())
        self._build(0)
        self._warning = self.properties.warning
        if problem.file:
            self._examine()

    def _build(self, seed: int) -> None:
        self.pulse.enter(Phase.BUILD)
        problem = self.problem
        source, started = problem.source(), time.perf_counter()
        if problem.file:
            self._made_by = load(problem.file)
            self._made_by.random.restore()
            self.objective: Any = Custom(source, **problem.parameters)
        else:
            self.objective = source(**problem.parameters)
        if isinstance(self.objective, Functions):
            self.objective.rng = stream(seed, "problem")
        self.properties = self.objective.build()
        self.objective = self.properties.stand_in or self.objective
        self.seconds_to_build = time.perf_counter() - started

    def _examine(self) -> None:
        x0, has_jac = self.properties.x0, self.objective.problem.jac is not None
        self._first_answers = self._answers(x0)
        box = self.properties.box
        self._warning = reference_warning(_Pulsing(self.objective, self.pulse), x0, box, has_jac)
        if self.is_seeded:
            point, found = x0 + 0.01 * np.cos(np.arange(x0.size)) * (abs(x0) + (x0 == 0)), set()
            for seed in (2, 1, 0):
                self._build(seed)
                found.add(self._answers(box.clip(point) if box else point))
            self.by_seed = len(found) > 1
        self.properties = replace(self.properties, warning=self._warning)

    def _answers(self, x: Vector) -> bytes:
        asked = _Pulsing(self.objective, self.pulse)
        try:
            with np.errstate(all="ignore"):
                g = asked.gradient(x) if self.objective.problem.jac else x[:0]
                return np.append(g, asked.value(x)).tobytes()
        except (Exception, SystemExit):  # the run will meet it too, and report it
            return b""

    def make_pristine(self, seed: int) -> None:
        """Rebuilds the problem if an earlier run could have changed its answers.

        Building it for every run would compile it for every run. So that is kept for a problem
        that is inexact, takes a generator, or is seen to keep state.
        """
        due = self.properties.inexact or self.is_seeded
        if self.problem.file and not due:
            changed = self._keeps_state or self._answers(self.properties.x0) != self._first_answers
            self._keeps_state, due = (
                changed,
                changed or self._made_by is not load(self.problem.file),
            )
        if due:
            self._build(seed)
            self.properties = replace(self.properties, warning=self._warning)
