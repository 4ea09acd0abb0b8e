"""A problem, built once for many runs."""

import time

import numpy as np

from plgd._problems.custom import Custom
from plgd._runs.pulse import Phase, Pulse
from plgd._runs.spec import Part
from plgd._runs.user_modules import load


class Instance:
    def __init__(self, problem: Part, pulse: Pulse | None = None) -> None:
        self.problem, self._pulse = problem, pulse or Pulse()
        self._first_answers: bytes | None = None
        self._keeps_state = False
        self._build()

    def _build(self) -> None:
        self._pulse.enter(Phase.BUILD)
        problem = self.problem
        source, started = problem.source(), time.perf_counter()
        if problem.file:
            self._made_by = load(problem.file)
            self._made_by.random.restore()
            self.objective = Custom(source, **problem.parameters)
        else:
            self.objective = source(**problem.parameters)
        self.facts = self.objective.build()
        self.seconds_to_build = time.perf_counter() - started

    def _answers(self) -> bytes:
        self._pulse.enter(Phase.WARM_UP)
        x0 = self.facts.x0
        try:
            with np.errstate(all="ignore"):
                return np.append(self.objective.gradient(x0), self.objective.value(x0)).tobytes()
        except (Exception, SystemExit):  # the run will meet it too, and report it
            return b""

    def make_pristine(self) -> None:
        """Rebuilds a user's problem if an earlier run could have changed its answers.

        Building it for every run would compile it for every run. So that is kept for a problem
        that is seen to keep state, such as a warm start or a generator of its own.
        """
        if not self.problem.file:
            return
        if self._first_answers is None:
            self._first_answers = self._answers()
        self._keeps_state = self._keeps_state or self._answers() != self._first_answers
        if self._keeps_state or self._made_by is not load(self.problem.file):
            self._build()
