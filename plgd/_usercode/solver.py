"""A user's solver: a generator that is given an oracle and a start, and yields its points."""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.budget import Budget
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector, has_gradient
from plgd._core.errors import InputError
from plgd._core.status import RUNNING, Status

_NO_GRADIENT = np.empty(0)
_MOST_NUMBERS = 30
# How many gradients the solver took at a point just before it yielded that point.
GRADIENTS_HERE = "gradients_here"
# Where only values are served: how many it took after the one at a point, before it yielded it.
VALUES_SINCE = "values_since"
_OURS = (GRADIENTS_HERE, VALUES_SINCE)


class BudgetSpent(BaseException):
    """Leaves a user's loop. It is no `Exception`, so that their `except Exception` lets it by."""


class _LastAsked:
    """Where the gradient was last taken, and how often in a row."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.point, self.count = oracle, b"", 0

    def gradient(self, x: Vector) -> Vector:
        point = x.tobytes()
        self.point, self.count = point, 1 + self.count * (point == self.point)
        return self.oracle.gradient(x)


class _Questions:
    """The oracle as a user's solver sees it: two functions, and whether both are real."""

    __slots__ = ("gradient", "has_gradient", "value")

    def __init__(self, asked: _LastAsked, budget: Budget, n: int) -> None:
        def guarded(ask: Callable[[Vector], Any]) -> Callable[[Any], Any]:
            def call(x: Any) -> Any:
                answer = ask(as_vector(x, n, "the point given to the oracle"))
                if budget.status != RUNNING:
                    raise BudgetSpent
                return answer

            return call

        self.value, self.gradient = guarded(asked.oracle.value), guarded(asked.gradient)
        self.has_gradient = has_gradient(asked.oracle)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the oracle has value(x) and gradient(x), but no {name!r}")


def _with_returned(points: Generator[Any, None, Any]) -> Iterator[Any]:
    """A point that the solver returns is its last step."""
    if (returned := (yield from points)) is not None:
        yield returned


def _numbers(given: Any, names: set[str]) -> dict[str, float]:
    """`names` collects those seen so far."""
    if not isinstance(given, Mapping):
        raise InputError('yield x alone, or with a dict, as in: x, {"delta": estimate}')
    numbers = {}
    for name, value in given.items():
        if name not in names:
            if not (isinstance(name, str) and 0 < len(name) <= 60) or name in _OURS:
                raise InputError(f"{name!r:.80} cannot name a column of the trace")
            if name != "delta" and name.lower() == "delta":
                raise InputError(f"unknown estimate {name!r}; the nearest is 'delta'")
            names.add(name)
            if len(names) > _MOST_NUMBERS:
                raise InputError(f"a solver may yield at most {_MOST_NUMBERS} different numbers")
        try:
            numbers[name] = math.nan if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(f"the {name} yielded must be a number, not {value!r:.80}") from None
    return numbers


class UserSolver:
    capabilities = Capabilities(compiles=False)

    def __init__(
        self,
        function: Callable[..., Any],
        budget: Budget,
        options: dict[str, Any],
        further: dict[str, float],
    ) -> None:
        """`further` is kept equal to the numbers, beside L and Δ, of the latest point."""
        self.function, self.budget, self.options, self.further = function, budget, options, further

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        L = delta = math.nan
        if not monitor.accept(x, math.nan, _NO_GRADIENT, L, delta, -1.0):
            return
        asked, names = _LastAsked(oracle), set[str]()
        questions = _Questions(asked, self.budget, x.size)
        for step in _with_returned(self.function(questions, x.copy(), **self.options)):
            self.further.clear()
            if isinstance(step, tuple) and len(step) == 2 and np.ndim(step[0]):
                step, numbers = step[0], _numbers(step[1], names)
                L, delta = numbers.pop("L", math.nan), numbers.pop("delta", math.nan)
                self.further.update(numbers)
            point = as_vector(step, x.size, "the point that the solver yielded")
            if point.tobytes() == asked.point:
                self.further[GRADIENTS_HERE] = asked.count
            if not monitor.accept(point, math.nan, _NO_GRADIENT, L, delta, -1.0):
                return
        monitor.end(Status.CONVERGED, delta)
