"""A user's problem: a function that returns a `plgd.Problem`, and the checks on what it returns."""

from collections.abc import Callable, Mapping
from contextlib import chdir, suppress
from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.errors import InputError
from plgd._core.seeded import takes_rng, with_rng
from plgd._problems.functions import Functions
from plgd._problems.instance import ProblemInstance
from plgd._problems.problem import Problem
from plgd._usercode.heartbeat import Phase, heartbeat
from plgd._usercode.prox_check import prox_warning

_ADVICE = "Verdicts rest on it. If it is inexact, pass it as inexact_{}, beside a tight reference."
# Two calls at one point may differ by this relative amount, as threads can sum in another order.
_REPEAT_TOLERANCE = 1e-9
_SLOPE_TOLERANCE = 1e-6
_DIFFERENCE_STEPS = 1e-2 * 0.3 ** np.arange(12)
_DIRECTIONS = 2
# The check is made this far from x₀, where zeros often hide terms or lie on kinks.
_RELATIVE_OFFSET = 0.05


class _UserFunctions(Functions):
    def __init__(self, function: Callable[..., Any], parameters: Mapping[str, Any]) -> None:
        self.function, self.parameters = function, parameters

    def make(self) -> Problem:
        problem = with_rng(self.function, self.rng)(**self.parameters)
        if not isinstance(problem, Problem):
            raise InputError(f"{self.function.__name__} must return a plgd.Problem(fun, jac, x0)")
        return problem


class UserProblemInstance(ProblemInstance):
    def __init__(
        self,
        function: Callable[..., Any],
        parameters: Mapping[str, Any],
        rng: np.random.Generator | None,
    ) -> None:
        self.depends_on_seed = "rng" not in parameters and takes_rng(function)
        with chdir("."):
            super().__init__(lambda: _UserFunctions(function, parameters), rng)

    def reset(self, rng: np.random.Generator) -> None:
        """Do nothing, since each run has a process of its own."""

    def find_fault(self) -> str:
        """Return a warning if its exact functions cannot be trusted to judge a run."""
        return self._check_reference() or self._check_prox()

    # No run asks for these calls, so they must show by themselves that the worker is alive.
    def _value(self, x: Vector) -> float:
        heartbeat.enter(Phase.FIRST_CALLS)
        return self.objective.value(x)

    def _gradient(self, x: Vector) -> Vector:
        heartbeat.enter(Phase.FIRST_CALLS)
        return self.objective.gradient(x)

    def answers(self) -> bytes:
        """Return f and ∇f at a point near x₀, to tell the functions of two seeds apart."""
        x0, box = self.properties.x0, self.properties.box
        x = x0 + 0.01 * np.cos(np.arange(x0.size)) * _typical_size(x0)
        x = box.clip(x) if box else x
        try:
            with np.errstate(all="ignore"):
                g = self._gradient(x) if self.objective.problem.jac else x[:0]
                return np.append(g, self._value(x)).tobytes()
        except (Exception, SystemExit):  # A run will meet the same error, and report it.
            return b""

    def _check_reference(self) -> str:
        """Return a warning if `fun` and `jac` do not repeat, or do not match each other."""
        x0, box = self.properties.x0, self.properties.box
        scale = _typical_size(x0)
        offset = _RELATIVE_OFFSET * scale * np.random.default_rng(0).uniform(-1, 1, x0.size)
        for x in (x0 + (box.inward(x0, offset) / 2 if box else offset), x0):
            # A run will meet whatever is raised here, and report it.
            with suppress(Exception, SystemExit), np.errstate(all="ignore"):
                if np.isfinite(self._value(x)):
                    room = 10.0 * np.minimum(x - box.lower, box.upper - x) if box else scale
                    return self._check_reference_at(x, np.minimum(scale, room))
        return ""

    def _check_prox(self) -> str:
        if penalty := self.properties.penalty:
            heartbeat.enter(Phase.BUILD)
            # If the penalty or the prox raises here, a run will report that error.
            with suppress(Exception, SystemExit), np.errstate(all="ignore"):
                return prox_warning(penalty, _typical_size(penalty.x0))
        return ""

    def _check_reference_at(self, x: Vector, scale: Vector) -> str:
        f = self._value(x)
        if abs(self._value(x) - f) > _REPEAT_TOLERANCE * abs(f):
            return f"fun does not repeat: it gave two values at one point. {_ADVICE.format('fun')}"
        if self.objective.problem.jac is None:
            return ""
        g, advice = self._gradient(x), _ADVICE.format("jac")
        if np.linalg.norm(self._gradient(x) - g) > _REPEAT_TOLERANCE * np.linalg.norm(g):
            return f"jac does not repeat: it gave two gradients at one point. {advice}"
        for direction in scale * np.random.default_rng(1).standard_normal((_DIRECTIONS, x.size)):
            if error := _slope_error(self._value, x, g, direction):
                return (
                    "jac does not match fun: near x₀ their slopes differ by "
                    f"{error:.2g} of the slope. {advice}"
                )
        return ""


def _typical_size(x0: Vector) -> Vector:
    return np.where(x0 == 0, 1.0, np.abs(x0))


def _slope_error(value: Callable[[Vector], float], x: Vector, g: Vector, d: Vector) -> float:
    """Return the relative error of ⟨g, d⟩ if central differences clearly show one, and else 0."""
    size, slopes = float(np.linalg.norm(g * d)), []
    for step in _DIFFERENCE_STEPS:
        slopes.append((value(x + step * d) - value(x - step * d)) / (2.0 * step))
        if abs(slopes[-1] - g @ d) <= _SLOPE_TOLERANCE * size:
            return 0.0
    # The most trustworthy slope is the one on which three successive steps agree best.
    triples = np.lib.stride_tricks.sliding_window_view(slopes, 3)
    usable = np.isfinite(triples).all(axis=1) & triples.all(axis=1)
    spreads = np.where(usable, np.ptp(triples, axis=1), np.inf)
    slope = triples[spreads.argmin(), 1]
    error = abs(slope - g @ d)
    return error / max(size, abs(slope)) if error > 10.0 * spreads.min() else 0.0
