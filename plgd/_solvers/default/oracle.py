"""The oracle as the method asks it: within the bounds, averaged, and at the current tolerance."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from plgd._core.contracts import Monitor, Oracle, Vector, has_gradient
from plgd._core.errors import InputError
from plgd._core.random import uniforms
from plgd._core.status import Status
from plgd._solvers.default import constants as c
from plgd._solvers.default.findings import Ended

if TYPE_CHECKING:
    from plgd._solvers.default import AdaptiveLbfgs

_BARELY_LOOSER = 1.5  # A level so near the tightest inner tolerance would be a wasted round.
_FAILURES_UNCHECKED = 3  # Each check costs a call, so it waits for this many exceptions.


class Point(NamedTuple):
    x: Vector
    f: float
    g: Vector


class MethodOracle:
    """Where the user's function raises at a point that the method chose, the answer is NaN.

    But a function that fails where it has worked before has broken, or wants the run to stop. So
    after a few failures it is called again at the current point, and that call may raise.
    """

    def __init__(
        self, oracle: Oracle, monitor: Monitor, options: "AdaptiveLbfgs", x: Vector
    ) -> None:
        self._oracle, self._options, self.box = oracle, options, options.box
        self._monitor = monitor
        self.has_gradient = has_gradient(oracle)
        self.repeats = self.value_repeats = 1
        self.spread: list[Vector] = []  # Samples of one call's error, from the latest average.
        # A step may raise only these. A probe is the method's own idea, and may raise anything.
        self.tolerated: Any = ()
        self.may_use_workers = False
        self.calls = self._draws = 0
        self.working_point = x  # The functions have answered here.
        self._failures: list[Callable[[Any], Any]] = []  # Those that failed since the last check.
        tolerances: Any = options.inner_tol or (0.0, 0.0)
        self.tolerance, self._tightest = map(float, tolerances)
        if self.tolerance:
            self._set_tolerance(self.tolerance)

    def tighten(self) -> None:
        self._set_tolerance(c.TIGHTENING * self.tolerance)

    def first_value(self, x: Vector) -> float:
        """An inner solve that is too loose can diverge, so this tightens until it does not."""
        while not math.isfinite(f := self.value(x, is_probe=False)) and self.is_loose():
            self.tighten()
        return f

    def _set_tolerance(self, tol: float) -> None:
        self.tolerance = tol if tol > _BARELY_LOOSER * self._tightest else self._tightest
        self._options.requests.hold("adaptive-lbfgs", "tol", self.tolerance)

    def is_loose(self) -> bool:
        return self.tolerance > self._tightest

    def _ask(self, method: Callable[[Any], Any], x: Any, is_probe: bool) -> Any:
        self.calls += 1
        try:
            return method(x)
        except InputError:
            raise
        except Exception as error:
            if type(error).__name__ == "AbortFitException":
                raise  # lmfit ends a fit so, and its count of calls allows for no further one.
            if not is_probe:
                if not isinstance(error, self.tolerated):
                    raise
                self._options.findings.raised = type(error).__name__
        self._note_failure(method)
        return math.nan

    def _note_failure(self, method: Callable[[Any], Any]) -> None:
        self._failures.append(method)
        if len(self._failures) >= _FAILURES_UNCHECKED:
            self.check_failed_functions()

    def check_failed_functions(self) -> None:
        failed, self._failures = dict.fromkeys(self._failures), []
        for method in failed:
            method(self.working_point)

    def _end_if_spent(self) -> None:
        """Past a budget every answer is NaN, and nothing would be gained by asking on."""
        if self._monitor.has_ended():
            raise Ended(Status.STOPPED)  # The monitor keeps its own reason.

    def value(self, x: Vector, is_probe: bool = True) -> float:
        f = self._ask(self._oracle.value, x, is_probe)
        if math.isnan(f):
            self._end_if_spent()
        if self.value_repeats > 1 and math.isfinite(f):
            f = float(np.mean([f, *self._values([x] * (self.value_repeats - 1))]))
        return f

    def values(self, points: Sequence[Vector]) -> Vector:
        """Return the values at several probes, which the oracle may evaluate in parallel."""
        found = self._values([x for x in points for _ in range(self.value_repeats)])
        return np.reshape(found, (len(points), self.value_repeats)).mean(axis=1)

    def _values(self, points: Sequence[Vector]) -> list[float]:
        self._end_if_spent()
        in_parallel = getattr(self._oracle, "values_in_parallel", None)
        if in_parallel and self.may_use_workers:
            if np.isnan(values := in_parallel(points)).any():  # Workers answer an exception so.
                self._oracle.value(self.working_point)
            return values
        return [self._ask(self._oracle.value, x, is_probe=True) for x in points]

    def gradient(self, x: Vector, is_probe: bool = True, repeats: int = 0) -> Vector:
        first, repeats = self._ask(self._oracle.gradient, x, is_probe), repeats or self.repeats
        if not isinstance(first, np.ndarray):
            return np.full(x.size, math.nan)
        if repeats == 1 or not np.isfinite(first).all():
            return first
        # Only a few samples are kept, so that the memory does not grow with the repeats.
        samples, total = [first], first.copy()
        for _ in range(repeats - 1):
            sample = self._ask(self._oracle.gradient, x, is_probe)
            total += sample
            if len(samples) < c.REPEATS[1]:
                samples.append(sample)
        mean = total / repeats
        if np.isfinite(mean).all() and repeats >= self.repeats:
            self.spread = [(g - mean) * math.sqrt(repeats / (repeats - 1)) for g in samples]
        return mean

    def errors_of_mean(self) -> list[Vector]:
        return [v / math.sqrt(self.repeats) for v in self.spread]

    def moved(self, x: Vector, step: Vector) -> Vector:
        return self.box.clip(x + step) if self.box else x + step

    def inward(self, x: Vector, step: Vector) -> Vector:
        return self.box.inward(x, step) if self.box else step

    def room(self, x: Vector, step: Vector) -> float:
        """Return the multiple of the step at which it meets a bound."""
        if not self.box:
            return math.inf
        room = (np.where(step < 0, self.box.lower, self.box.upper) - x) / step
        return float(room[step != 0].min(initial=math.inf))

    def signs(self, n: int) -> Vector:
        """Return fresh draws of ±1, which are the same in every run."""
        self._draws += 1
        return np.sign(uniforms(0, self._draws * n, n) - 0.5)
