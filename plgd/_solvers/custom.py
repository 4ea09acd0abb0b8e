"""A user's solver: a generator that is given an oracle and a start, and yields its points."""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.errors import InputError, unknown
from plgd._core.ledger import Ledger
from plgd._core.status import RUNNING, Status

_NO_GRADIENT = np.empty(0)
_ESTIMATES = ("L", "delta")


class BudgetSpent(BaseException):
    """Leaves a user's loop. It is no `Exception`, so that their `except Exception` lets it by."""


class _Questions:
    """The oracle as a user's solver sees it: two functions, and nothing else."""

    __slots__ = ("gradient", "value")

    def __init__(self, oracle: Oracle, ledger: Ledger, n: int) -> None:
        def guarded(ask: Callable[[Vector], Any]) -> Callable[[Any], Any]:
            def call(x: Any) -> Any:
                answer = ask(as_vector(x, n, "the point given to the oracle"))
                if ledger.status != RUNNING:
                    raise BudgetSpent
                return answer

            return call

        self.value, self.gradient = guarded(oracle.value), guarded(oracle.gradient)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the oracle has value(x) and gradient(x), but no {name!r}")


def _with_returned(points: Generator[Any, None, Any]) -> Iterator[Any]:
    """A point that the solver returns is its last step."""
    if (returned := (yield from points)) is not None:
        yield returned


class CustomSolver:
    python_only: ClassVar[bool] = True

    def __init__(
        self, function: Callable[..., Any], ledger: Ledger, options: dict[str, Any]
    ) -> None:
        self.function, self.ledger, self.options = function, ledger, options

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        L = delta = math.nan
        if not monitor.accept(x, math.nan, _NO_GRADIENT, L, delta, -1.0):
            return
        questions = _Questions(oracle, self.ledger, x.size)
        for step in _with_returned(self.function(questions, x.copy(), **self.options)):
            if isinstance(step, tuple) and len(step) == 2 and np.ndim(step[0]):
                if not isinstance(step[1], Mapping):
                    raise InputError('yield x alone, or with a dict, as in: x, {"delta": estimate}')
                step, estimates = step
                for name in estimates.keys() - set(_ESTIMATES):
                    raise unknown("estimate", name, _ESTIMATES)
                L, delta = (float(estimates.get(name, math.nan)) for name in _ESTIMATES)
            point = as_vector(step, x.size, "the point that the solver yielded")
            if not monitor.accept(point, math.nan, _NO_GRADIENT, L, delta, -1.0):
                return
        monitor.end(Status.NOISE_FLOOR, delta)
