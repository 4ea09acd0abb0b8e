"""A problem that has been built."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from plgd._problems.functions import Functions


class ProblemInstance:
    """Holds the `objective` and its `properties`. `create` returns the problem, not yet built."""

    depends_on_seed = False

    def __init__(self, create: Callable[[], Any], rng: np.random.Generator | None = None) -> None:
        self._create = create
        self._build(rng)

    def _build(self, rng: np.random.Generator | None) -> None:
        started, problem = time.perf_counter(), self._create()
        if rng and isinstance(problem, Functions):
            problem.rng = rng
        self.properties = problem.build()
        self.objective: Any = self.properties.stand_in or problem
        self.seconds_to_build = time.perf_counter() - started

    def reset(self, rng: np.random.Generator) -> None:
        """Remove whatever an earlier run left behind, such as an inner solver's warm start."""
        self._build(rng)
