"""A user's solver: a generator that is given an oracle and a start, and yields its points."""

import inspect
import math
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import Any

import numpy as np

from plgd._core.answers import as_vector
from plgd._core.contracts import GRADIENTS_HERE, VALUES_SINCE, Monitor, Vector, has_gradient
from plgd._core.costs import CostBudget
from plgd._core.errors import InputError
from plgd._core.penalty import PROX
from plgd._core.requests import Requests
from plgd._core.signatures import signature_of
from plgd._core.status import RUNNING, Status

_NO_GRADIENT = np.empty(0)
_NO_STOP_TEST = -1.0
_MOST_EXTRA_VALUES = 30


class BudgetSpent(BaseException):
    """Ends a user's loop. It is no `Exception`, so that their `except Exception` lets it pass."""


class _UserOracle:
    """All that a user's solver can see. It holds only functions, so nothing else can be reached."""

    __slots__ = ("charge", "gradient", "has_gradient", "penalty", "value", "value_and_gradient")

    def __init__(self, **members: Any) -> None:
        for name, member in members.items():
            setattr(self, name, member)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"the oracle has {', '.join(self.__slots__)}, but no {name!r}")


def is_solver(function: Callable[..., Any]) -> bool:
    is_generator = inspect.isgeneratorfunction(inspect.unwrap(function))
    return is_generator and len(signature_of(function).parameters) >= 2


class UserSolver:
    requests: Requests  # Whoever builds the run sets this.

    def __init__(self, name: str, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self.name, self.function, self.options = name, function, options
        self.extra_values: dict[str, float] = {}  # Those of the latest point, apart from L and Δ.
        self.penalty: Callable[[Vector], float] = lambda x: 0.0
        self._names_yielded: set[str] = set()
        self._gradient_point, self._gradients_there = b"", 0

    def solve(self, oracle: Any, monitor: Monitor, x: Vector) -> None:
        L = delta = math.nan
        if not monitor.accept(x, math.nan, _NO_GRADIENT, L, delta, _NO_STOP_TEST):
            return
        options = dict(self.options)
        if callable(prox := options.get(PROX)):
            options[PROX] = _ending_with(oracle.budget, prox)
        steps = self.function(self._user_oracle(oracle, x.size), x.copy(), **options)
        for step in _with_returned_point(steps):
            self.extra_values.clear()
            if isinstance(step, tuple) and len(step) == 2 and np.ndim(step[0]):
                step, numbers = step[0], self._checked_numbers(step[1])
                L, delta = numbers.pop("L", math.nan), numbers.pop("delta", math.nan)
                self.extra_values.update(numbers)
            point = as_vector(step, x.size, "the point that the solver yielded")
            if point.tobytes() == self._gradient_point:
                self.extra_values[GRADIENTS_HERE] = self._gradients_there
            if not monitor.accept(point, math.nan, _NO_GRADIENT, L, delta, _NO_STOP_TEST):
                return
        monitor.end(Status.CONVERGED, delta)

    def _user_oracle(self, oracle: Any, n: int) -> _UserOracle:
        budget: CostBudget = oracle.budget

        def gradient(x: Vector) -> Vector:
            if x.tobytes() != self._gradient_point:
                self._gradient_point, self._gradients_there = x.tobytes(), 0
            self._gradients_there += 1
            return oracle.gradient(x)

        def checked(method: str, ask: Callable[[Vector], Any]) -> Callable[..., Any]:
            def call(x: Any, *unnamed: Any, **keywords: Any) -> Any:
                if unnamed:
                    raise InputError(f"pass a request by name, as in oracle.{method}(x, tol=1e-3)")
                point = as_vector(x, n, "the point given to the oracle")
                if keywords:
                    with self.requests.made(self.name, method, keywords):
                        answer = ask(point)
                else:
                    answer = ask(point)
                if budget.status != RUNNING:
                    raise BudgetSpent
                return answer

            return call

        def charge(*unnamed: Any, **amounts: Any) -> None:
            budget.charge(*unnamed, **amounts)
            budget.self_reported.update(amounts)

        ask_value, ask_gradient = checked("value", oracle.value), checked("gradient", gradient)

        def value_and_gradient(x: Any, *unnamed: Any, **keywords: Any) -> tuple[float, Vector]:
            with self.requests.one_sample():
                costs, f = budget.costs, ask_value(x, *unnamed, **self.requests.for_value(keywords))
                with budget.sharing(since=costs):
                    return f, ask_gradient(x, **keywords)

        return _UserOracle(
            value=ask_value,
            gradient=ask_gradient,
            value_and_gradient=value_and_gradient,
            penalty=lambda x: self.penalty(as_vector(x, n, "the point given to the oracle")),
            charge=_ending_with(budget, charge),
            has_gradient=has_gradient(oracle),
        )

    def _checked_numbers(self, given: Any) -> dict[str, float]:
        if not isinstance(given, Mapping):
            raise InputError('yield x alone, or with a dict, as in: x, {"delta": estimate}')
        numbers = {}
        for name, value in given.items():
            if name not in self._names_yielded:
                self._check_new_name(name)
            try:
                numbers[name] = math.nan if value is None else float(value)
            except (TypeError, ValueError):
                message = f"the {name} yielded must be a number, not {value!r:.80}"
                raise InputError(message) from None
        return numbers

    def _check_new_name(self, name: Any) -> None:
        is_short_text = isinstance(name, str) and 0 < len(name) <= 60
        if not is_short_text or name in (GRADIENTS_HERE, VALUES_SINCE):
            raise InputError(f"{name!r:.80} cannot name a column of the trace")
        if name != "delta" and name.lower() == "delta":
            raise InputError(f"unknown estimate {name!r}; the nearest is 'delta'")
        self._names_yielded.add(name)
        if len(self._names_yielded) > _MOST_EXTRA_VALUES:
            raise InputError(f"a solver may yield at most {_MOST_EXTRA_VALUES} different numbers")


def _ending_with(budget: CostBudget, function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function, changed to end the user's loop once the run is over."""

    def call(*arguments: Any, **keywords: Any) -> Any:
        answer = function(*arguments, **keywords)
        if budget.status != RUNNING:
            raise BudgetSpent
        return answer

    return call


def _with_returned_point(points: Generator[Any, None, Any]) -> Iterator[Any]:
    """Yield the solver's points, and then the one that it returns, if it returns one."""
    if (returned := (yield from points)) is not None:
        yield returned
