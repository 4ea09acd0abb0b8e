"""Counts a run's steps, oracle calls and time against their limits, and keeps its status."""

import math
from dataclasses import dataclass

from plgd._core.clock import allow_interrupt, now
from plgd._core.status import RUNNING, Status

UNLIMITED = 2**62
USUAL_STEPS = 20_000  # The budget of a run that is given none.


@dataclass(kw_only=True)
class Budget:
    max_steps: int
    max_calls: int = UNLIMITED
    max_values: int = UNLIMITED
    max_seconds: float = math.inf
    status: int = RUNNING
    steps: int = -1  # accepting x₀ makes it 0
    f_evals: int = 0
    grad_evals: int = 0
    seconds: float = 0.0  # as of the last pause
    resumed_at: float = math.nan  # NaN while paused

    def resume(self) -> None:
        self.resumed_at = now()

    def pause(self) -> None:
        self.seconds = self.elapsed()
        self.resumed_at = math.nan

    def elapsed(self) -> float:
        if math.isnan(self.resumed_at):
            return self.seconds
        return self.seconds + (now() - self.resumed_at)

    def close(self, status: int) -> None:
        """End the run with this status, unless it has ended already."""
        if self.status == RUNNING:
            self.status = status

    def remove_limits(self) -> None:
        """Allow the calls that complete a result, after the run has ended."""
        self.status, self.max_calls, self.max_seconds = RUNNING, UNLIMITED, math.inf
        self.max_values = UNLIMITED

    def allows_value(self) -> bool:
        if self.f_evals >= self.max_values:
            self.close(Status.MAX_CALLS)
        return self.allows_call()

    def allows_call(self) -> bool:
        allow_interrupt()
        if self.f_evals + self.grad_evals >= self.max_calls:
            self.close(Status.MAX_CALLS)
        elif self.max_seconds < math.inf and self.elapsed() >= self.max_seconds:
            self.close(Status.MAX_SECONDS)
        return self.status == RUNNING
