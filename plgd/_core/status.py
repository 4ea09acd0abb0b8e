"""Why a run ended."""

from enum import IntEnum


class Status(IntEnum):
    RUNNING = -1
    NOISE_FLOOR = 0
    TOLERANCE = 1
    MAX_STEPS = 2
    MAX_CALLS = 3
    MAX_SECONDS = 4
    LINE_SEARCH_FAILED = 5
    NOT_FINITE = 6
    UNBOUNDED = 7
    WRONG_GRADIENT = 8
    STOPPED = 9
    DIVERGED = 10
    ERROR = 11
    NOT_APPLICABLE = 12
    HUNG = 13
    # A success for which the solver gave no reason. NOISE_FLOOR and TOLERANCE are those with one.
    CONVERGED = 14
    HESSE_FAILED = 15  # MINUIT could not measure the Hessian, so it cannot vouch for its point.
    MAX_COST = 16

    @property
    def success(self) -> bool:
        return self in (Status.CONVERGED, Status.NOISE_FLOOR, Status.TOLERANCE)

    @property
    def stored(self) -> str:
        """The word in traces and tables, which is part of the stored format."""
        return "converged" if self.success else self.name.lower()


RUNNING = Status.RUNNING.value  # It is a plain int, because it is tested at every oracle call.
# These are the stored words for runs that a budget ended.
CAPPED = tuple(
    s.stored for s in (Status.MAX_STEPS, Status.MAX_CALLS, Status.MAX_SECONDS, Status.MAX_COST)
)
# Such runs are not repeated for timing, since they would end elsewhere, or fail again.
NOT_REPLAYED = tuple(
    s.stored for s in (Status.MAX_SECONDS, Status.ERROR, Status.HUNG, Status.NOT_APPLICABLE)
)
