"""Takes the time that Numba and JAX spend compiling users' code off a run's clock.

Most compiling happens in the warm-up. This module catches the rest, such as a branch that is first
taken late. It listens to a library only if the user's code has imported it.
"""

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

    if hasattr(monitoring, "register_event_time_span_listener"):  # Old releases lack it.
        monitoring.register_event_time_span_listener(listener)


def exclude_compile_time(budget: Budget) -> None:
    """Keep compile time off this budget's clock, until the next run's budget replaces it."""
    global _budget
    _budget = budget
    _spans.clear()
    if events := sys.modules.get("numba.core.event"):
        _listen_to_numba(events)
    if monitoring := sys.modules.get("jax.monitoring"):
        _listen_to_jax(monitoring)
