"""The clock and the check for interrupts. `plgd._native.kernels` has their compiled forms."""

import time


def now() -> float:
    return time.perf_counter()


def allow_interrupt() -> None:
    """Let signal handlers, such as Ctrl-C's, run in compiled code. Python needs no such call."""
