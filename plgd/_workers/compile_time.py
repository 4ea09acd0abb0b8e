"""Takes the time that Numba and JAX spend compiling users' code off a run's clock.

The warm-up meets most compiling. This meets the rest: a branch that is first taken late, or a
function that is jitted inside the solver. Neither library is imported unless the user did.
"""

import math
import sys
import time
from functools import cache
from typing import Any

from plgd._core.budget import Budget

_budget = Budget(max_steps=0)
_spans: list[tuple[float, float]] = []


def _discount(start: float, end: float) -> None:
    """Compiling nests, and an inner span is reported before the one around it."""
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
            _discount(starts.pop(), time.time())

    events.register("numba:compiler_lock", Listener())


@cache
def _listen_to_jax(monitoring: Any) -> None:
    def listener(event: str, start: float, end: float, **_: Any) -> None:
        if event.startswith("/jax/core/compile/"):
            _discount(start, end)

    if hasattr(monitoring, "register_event_time_span_listener"):  # not in old releases
        monitoring.register_event_time_span_listener(listener)


def discount_compiling(budget: Budget) -> None:
    """From now on, and until the next run's budget takes its place."""
    global _budget
    _budget = budget
    _spans.clear()
    if events := sys.modules.get("numba.core.event"):
        _listen_to_numba(events)
    if monitoring := sys.modules.get("jax.monitoring"):
        _listen_to_jax(monitoring)
