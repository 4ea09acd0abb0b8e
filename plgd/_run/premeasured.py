"""What is found out about a problem and its noise before a run, by calling them.

Such calls could leave state in a user's code. So a worker process makes one measurement and ends,
and its job hands the result to the next process, until one needs no new measurement.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any


class Measured(BaseException):
    """Carries a key and its value out of the process. No `except Exception` catches it."""


@dataclass
class Premeasured:
    data: dict[str, str] = field(default_factory=dict)  # As `Streams` takes it.
    fault: str = ""  # Why the exact functions cannot be trusted to judge a run.
    optimum_depends_on_seed: bool = False
    values: dict[Any, Any] = field(default_factory=dict)
    is_in_worker: bool = False

    def value(self, key: Any, measure: Callable[[], Any]) -> Any:
        if key in self.values:
            return self.values[key]
        if self.is_in_worker:
            raise Measured(key, measure())
        return measure()
