"""Takes the time that users' code spends on imports, and Numba and JAX on compiling, off the clock.

Each run has a new process, and so pays for them again.
"""

import importlib
import math
import sys
import time
from functools import cache
from typing import Any

from plgd._core.budget import Budget

_budget = Budget(max_steps=0)
_spans: list[tuple[float, float]] = []


def _exclude(start: float, end: float) -> None:
    """Take a span off the clock. Spans nest, and an inner one is reported before its parent."""
    seconds = end - start
    while _spans and _spans[-1][0] >= start:
        inner_start, inner_end = _spans.pop()
        seconds -= inner_end - inner_start
    _spans.append((start, end))
    if not math.isnan(_budget.resumed_at):
        _budget.resumed_at += seconds


@cache
def _listen_to_numba(events: Any) -> None:
    starts: list[float] = []

    class Listener(events.Listener):
        def on_start(self, _: Any) -> None:
            starts.append(time.time())

        def on_end(self, _: Any) -> None:
            _exclude(starts.pop(), time.time())

    events.register("numba:compiler_lock", Listener())


@cache
def _listen_to_jax(monitoring: Any) -> None:
    def listener(event: str, start: float, end: float, **_: Any) -> None:
        if event.startswith("/jax/core/compile/"):
            _exclude(start, end)

    monitoring.register_event_time_span_listener(listener)


@cache
def _listen_to_imports() -> None:
    # Python calls this for each module that is not loaded yet, and has no public hook for its end.
    bootstrap = vars(importlib)["_bootstrap"]
    find_and_load = bootstrap._find_and_load

    def timed(*arguments: Any) -> Any:
        started = time.time()
        try:
            return find_and_load(*arguments)
        finally:
            _exclude(started, time.time())
            _listen_to_compilers()

    bootstrap._find_and_load = timed


def _listen_to_compilers() -> None:
    if hasattr(events := sys.modules.get("numba.core.event"), "install_recorder"):
        _listen_to_numba(events)
    monitoring = sys.modules.get("jax.monitoring")
    if hasattr(monitoring, "register_event_time_span_listener"):  # Old releases lack it.
        _listen_to_jax(monitoring)


def exclude_compile_time(budget: Budget) -> None:
    """Keep that time off this budget's clock, until another budget replaces it."""
    global _budget
    _budget = budget
    _spans.clear()
    _listen_to_imports()
    _listen_to_compilers()
