"""A problem that has been built, and that many runs share where that is safe."""

import time
from collections.abc import Callable
from typing import Any

from plgd._core.seeded import stream
from plgd._problems.functions import Functions


class ProblemInstance:
    """Holds the `objective` and its `properties`. `create` returns the problem, not yet built."""

    # Whether the seed changes the problem at all, and whether it changes f itself, and so f*.
    depends_on_seed = False
    optimum_depends_on_seed = False
    # Whether the exact gradient was found not to belong to f, so that it can judge no stop.
    reference_is_unsound = False

    def __init__(self, create: Callable[[], Any]) -> None:
        self._create = create
        self._build(seed=0)

    def _build(self, seed: int) -> None:
        started, problem = time.perf_counter(), self._create()
        if isinstance(problem, Functions):
            problem.rng = stream(seed, "problem")
        self.properties = problem.build()
        self.objective: Any = self.properties.stand_in or problem
        self.seconds_to_build = time.perf_counter() - started

    def reset(self, seed: int) -> None:
        """Remove whatever an earlier run left behind, such as an inner solver's warm start."""
        if self.properties.may_keep_state:
            self._build(seed)
