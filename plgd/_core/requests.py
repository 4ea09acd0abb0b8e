"""Requests: the keywords of a solver's call, as in `oracle.gradient(x, tol=1e-3)`."""

import inspect
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from plgd._core.errors import InputError
from plgd._core.signatures import signature_of

_GIVEN_BY_THE_STUDY = ("rng", "charge")


@dataclass
class Receiver:
    """A function that may take requests. `request` holds its keywords during a solver's call."""

    title: str
    function: Any = None  # A built-in problem or noise model has none, and takes no requests.
    given: Collection[str] = ()  # The parameters that it gets in another way.
    leading: int = 1  # The number of arguments that it gets by position.
    request: dict[str, Any] = field(default_factory=dict)

    def call(self, *arguments: Any) -> Any:
        return self.function(*arguments, **self.request)

    @cached_property
    def _parameters(self) -> list[inspect.Parameter]:
        try:
            return [*signature_of(self.function).parameters.values()] if self.function else []
        except (TypeError, ValueError):  # Some built-in functions have no signature.
            return []

    @cached_property
    def keywords(self) -> list[str]:
        named = (
            p.name for p in self._parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
        )
        return [name for name in named if name not in self._taken]

    @cached_property
    def _taken(self) -> set[str]:
        by_position = (
            p.name for p in self._parameters[: self.leading] if p.kind < p.VAR_POSITIONAL
        )
        return {*by_position, *self.given, *_GIVEN_BY_THE_STUDY}

    @cached_property
    def takes_any(self) -> bool:
        return any(p.kind == p.VAR_KEYWORD for p in self._parameters)

    def takes(self, keyword: str) -> bool:
        return keyword in self.keywords or (self.takes_any and keyword not in self._taken)

    def describe(self) -> str:
        return f"{self.title} takes {', '.join(self.keywords) or 'no keyword'}"


@dataclass(frozen=True)
class Requests:
    """Hands each keyword to the first receiver that takes it."""

    # By the name of the oracle's method. Each receiver comes with the names that the config set.
    receivers: Mapping[str, Sequence[tuple[Receiver, Collection[str]]]]
    # The generators from which the problem's value and gradient draw, if they do.
    streams: Sequence[np.random.Generator] = field(default=(), kw_only=True)
    used: set[str] = field(default_factory=set, kw_only=True)  # The keywords of the calls so far.

    @contextmanager
    def one_sample(self) -> Iterator[None]:
        """Give a value and a gradient the same random numbers, which no other call gets."""
        shared: Any = self.streams and np.random.PCG64(self.streams[-1].integers(2**63)).state
        states = [stream.bit_generator.state for stream in self.streams]
        try:
            for stream in self.streams:
                stream.bit_generator.state = shared
            yield
        finally:
            for stream, state in zip(self.streams, states, strict=True):
                stream.bit_generator.state = state

    def for_value(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return a gradient's request without the keywords that go to the noise model."""
        (problem, _), *others = self.receivers["gradient"]
        for_noise = [k for k in keywords if any(noise.takes(k) for noise, _ in others)]
        return {k: v for k, v in keywords.items() if k not in for_noise or problem.takes(k)}

    @contextmanager
    def made(self, solver: str, method: str, keywords: Mapping[str, Any]) -> Iterator[None]:
        self.used.update(keywords)
        try:
            for keyword, value in keywords.items():
                self._receiver_of(solver, method, keyword).request[keyword] = value
            yield
        finally:
            for receiver, _ in self.receivers[method]:
                receiver.request.clear()

    def hold(self, solver: str, keyword: str, value: Any) -> None:
        """Make a request with all later calls. A function that does not take it goes without."""
        methods = [
            m for m, found in self.receivers.items() if any(r.takes(keyword) for r, _ in found)
        ]
        for method in methods or ["gradient"]:
            self._receiver_of(solver, method, keyword).request[keyword] = value

    def _receiver_of(self, solver: str, method: str, keyword: str) -> Receiver:
        receivers = self.receivers[method]
        takers = [pair for pair in receivers if pair[0].takes(keyword)]
        if takers and keyword not in takers[0][1]:
            return takers[0][0]
        called = "prox(v, step" if method == "prox" else f"oracle.{method}(x"
        call = f"{solver} called {called}, {keyword}=...)"
        for receiver, set_by_config in takers[:1] or receivers:
            if keyword in set_by_config:
                raise InputError(
                    f"{call}, but the config sets {keyword} for {receiver.title}, and a solver "
                    "cannot override that. To let solvers set it, remove it from the config and "
                    "give it a default in the function"
                )
        raise InputError(
            f"{call}, but {' and '.join(receiver.describe() for receiver, _ in receivers)}"
        )
