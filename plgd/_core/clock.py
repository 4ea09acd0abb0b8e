"""The two things a run needs from the system. `plgd._native` has compiled twins."""

import time


def now() -> float:
    return time.perf_counter()


def allow_interrupt() -> None:
    """Where compiled code lets signal handlers run, Ctrl-C's among them. Python always does."""
