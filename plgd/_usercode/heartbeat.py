"""How a worker process tells its job that it is alive, so that the job can detect a hang.

The worker sends a message whenever control comes back to plgd. A signal or a thread would be
simpler, but could disturb a call in the user's code.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from plgd._core.clock import now
from plgd._core.costs import CostBudget

_SECONDS_BETWEEN_BEATS = 0.25
_FIRST_STEPS = 2  # These reach the imports and the compiling inside most functions.


class Phase(Enum):
    BUILD = "loading your file or building the problem"
    FIRST_CALLS = "its first calls"
    RUN = "the run"


class Heartbeat:
    def __init__(self) -> None:
        # A worker replaces this. In any other process, nobody listens.
        self.send: Callable[[Phase], None] = lambda _: None
        self.phase, self._next_beat = Phase.BUILD, 0.0

    def enter(self, phase: Phase) -> None:
        self.phase, self._next_beat = phase, now() + _SECONDS_BETWEEN_BEATS
        self.send(phase)

    def beat(self) -> None:
        if now() > self._next_beat:
            self.enter(self.phase)


heartbeat = Heartbeat()


@dataclass(kw_only=True)
class HeartbeatBudget(CostBudget):
    """A budget that also beats, at each oracle call and after each step."""

    def allows_call(self) -> bool:
        heartbeat.beat()
        return super().allows_call()

    def allows_prox(self) -> bool:
        heartbeat.beat()
        return super().allows_prox()

    def resume(self) -> None:
        if self.steps == _FIRST_STEPS:
            heartbeat.enter(Phase.RUN)
        heartbeat.beat()
        super().resume()
