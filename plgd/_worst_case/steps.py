"""Reads a fixed-step solver's coefficients from its unchanged code.

If x₀ and each gradient are unit vectors of their own, each point that the solver makes holds its
own coefficients. Runs on other answers then show whether those are indeed fixed.
"""

import itertools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.costs import CostBudget
from plgd._core.errors import InputError, in_brief
from plgd._usercode.solver import BudgetSpent

MOST_GRADIENTS = 30  # The program's time grows with about the fourth power of their number.
_MOST_VALUES = 1000
_LONG = 2.0**200  # Gradients this long meet no stop rule. A power of two scales without rounding.
_SIZES = 10.0 ** np.arange(-30, 31, 6)
_ROUNDING = 1e-9


class Steps(NamedTuple):
    """Points, each as a row of coefficients: that of x₀, and then those of the gradients served."""

    asked: Matrix  # Where each gradient was taken.
    reported: Matrix  # Row k is the point after k steps.


class _Run:
    """Both the oracle and the monitor of a run. Its answers do not depend on the points."""

    def __init__(self, answers: Matrix, value: Callable[[int], float], steps: int) -> None:
        self._answers, self._value, self.steps = answers, value, steps
        self.asked, self.reported = list[Vector](), list[Vector]()
        self.budget, self.values = CostBudget(max_steps=steps), 0

    def value(self, x: Vector) -> float:
        self.values += 1
        if self.values > _MOST_VALUES:
            raise BudgetSpent
        return self._value(self.values)

    def gradient(self, x: Vector) -> Vector:
        self.asked.append(x.copy())
        if len(self.asked) == len(self._answers):
            raise BudgetSpent
        return self._answers[len(self.asked)].copy()

    def accept(self, x: Vector, *_: Any) -> bool:
        self.reported.append(x.copy())
        return not self.has_ended()

    def has_ended(self) -> bool:
        """One step more is taken, to tell a last step from a point that a stop rule returns."""
        return len(self.reported) > self.steps + 1

    def suffices(self, *_: Any) -> bool:
        return False

    def end(self, *_: Any) -> None:
        raise BudgetSpent


def _run(create: Callable[[], Any], answers: Matrix, steps: int, slope: float) -> _Run:
    """The first row of `answers` is x₀. The values change by the factor `slope` at each call."""
    scale = float(np.abs(answers[1]).max()) ** 2
    run = _Run(answers, lambda count: scale * slope ** min(count, 200), steps)
    solver = create()
    try:
        with np.errstate(all="ignore"), suppress(BudgetSpent):
            solver.solve(run, run, answers[0].copy())
    except Exception as error:
        raise InputError(f"it fails on the test answers, with {in_brief(error)}") from None
    return run


def steps_of_solver(create: Callable[[], Any], steps: int) -> Steps:
    """Return as many of the steps as it takes within `MOST_GRADIENTS`.

    `create` makes the solver anew. The errors' messages call it "it".
    """
    units = _LONG * np.eye(MOST_GRADIENTS + 2)  # Some take a gradient at the last point too.
    first, again, rising = (_run(create, units, steps, slope) for slope in (0.9, 0.9, 1.1))
    found = Steps(*(np.reshape(p, (-1, len(units))) / _LONG for p in (first.asked, first.reported)))
    if not _agrees(again, found, units, is_whole=True):
        raise InputError("it draws random numbers, or keeps a state between runs")
    gave_up = first.values > _MOST_VALUES or (first.values and len(first.reported) < 2)
    if gave_up or not _agrees(rising, found, units, is_whole=True):
        raise InputError("its steps depend on the values of f, as in a search")

    rng = np.random.default_rng(0)
    step_size = np.abs(found.reported[:, 1:]).max(initial=0.0) or 1.0
    # Many variables show a rule such as keeping the k largest entries.
    for size, spread, n in (*itertools.product(_SIZES, (0, 2), (1, 7)), (1.0, 0, 10_000)):
        answers = size * rng.standard_normal((len(units), n))
        answers *= 10.0 ** rng.uniform(-spread, spread, (len(units), 1))
        answers[0] *= step_size  # A far larger x₀ would hide the steps in its rounding.
        if not _agrees(_run(create, answers, steps, rng.uniform(0.5, 2)), found, answers):
            raise InputError(
                "its steps are no fixed linear combinations of the gradients: it searches, clips, "
                "normalises, restarts or adapts"
            )
    if not np.allclose(np.vstack(found)[:, 0], 1, rtol=0, atol=_ROUNDING):
        raise InputError("its steps depend on where the origin is, as with weight decay")
    is_within_limit = ~found.reported[:, MOST_GRADIENTS + 1 :].any(axis=1)
    return found._replace(reported=found.reported[np.logical_and.accumulate(is_within_limit)])


def _agrees(run: _Run, steps: Steps, answers: Matrix, is_whole: bool = False) -> bool:
    """Return whether the coefficients predict a run. One that stops early may return any point."""
    stopped = len(run.reported) < len(steps.reported)
    if is_whole and len(run.reported) != len(steps.reported):
        return False
    sizes = np.abs(answers).max(axis=1)
    reported = run.reported[: min(len(run.reported) - stopped, run.steps + 1)]
    for points, rows in ((run.asked, steps.asked), (reported, steps.reported)):
        largest = 0.0
        for point, row in zip(points, rows, strict=False):
            largest = max(largest, np.abs(row) @ sizes)
            if not np.abs(point - row @ answers).max() <= _ROUNDING * largest:
                return False
    return True
