"""How a worker shows that it is alive. It takes no signal or thread, so disturbs no user's call."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from plgd._core.budget import Budget
from plgd._core.clock import now

_BEAT_SECONDS = 0.25


class Phase(Enum):
    BUILD = "loading your file or building the problem"
    WARM_UP = "its first calls"
    RUN = "the run"


class Hung(BaseException):
    """Raised inside code that has been silent for too long. `except Exception` lets it by."""


class Pulse:
    def __init__(self, send: Callable[[Phase], None] = lambda _: None) -> None:
        self.send, self.phase, self.due = send, Phase.BUILD, 0.0

    def enter(self, phase: Phase) -> None:
        self.phase, self.due = phase, now() + _BEAT_SECONDS
        self.send(phase)

    def beat(self) -> None:
        if now() > self.due:
            self.enter(self.phase)


@dataclass(kw_only=True)
class HeartbeatBudget(Budget):
    """Beats whenever the run comes back to plgd: at an oracle call, or with a step."""

    pulse: Pulse

    def allows_call(self) -> bool:
        self.pulse.beat()
        return super().allows_call()

    def resume(self) -> None:
        self.pulse.beat()
        super().resume()
