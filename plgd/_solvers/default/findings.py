"""What a run of the default method reports, beside its point and its status."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from plgd._core.status import Status


class Ended(Exception):
    """Ends the run with this status, from any function of the method."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Cause(Enum):
    """What kept the run from going lower."""

    UNKNOWN = auto()
    FRESH = auto()  # The error differs from call to call.
    BIAS = auto()  # The values contradict the gradient.
    ROUNDING = auto()  # The error repeats, as rounding does.
    KINK = auto()  # The function is not smooth at the point.
    FLAT = auto()  # The values do not change, though no minimum can be shown.


@dataclass
class Findings:
    cause: Cause = Cause.UNKNOWN
    noise_level: float = math.nan
    gap: float = math.nan  # The estimate of f − f*.
    gap_is_lower_bound: bool = False  # Only a few directions were measured for it.
    differenced: bool = False
    # Under `use_budget`, this says that the end of the budget counts as a success.
    has_averaged_enough: bool = False
    raised: str = ""  # The type of an exception that shortened a step.
    withheld: Any = None  # The latest point whose gradient the monitor was not shown.
    metric: Any = None
