"""A task that plgd and a plain program both do, and how one process of either is measured."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

Command = Sequence[str]  # The arguments of `python`.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# As in any ordinary install, plgd's bytecode is cached, just as NumPy's is.
_ENVIRONMENT = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
_ENVIRONMENT |= dict.fromkeys(_THREADS, "1")


class Case(NamedTuple):
    title: str
    prepare: Callable[[Path], object]  # It is called before each round, in the same folder.
    ours: Command
    plain: Command
    start_up: Command = ()  # If it is given, its time is taken off ours.
    is_wall_time: bool = False


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # The peak of the largest process.
    f: float | None  # The value that a fit printed.


def cost_of(command: Command, folder: Path, is_wall_time: bool = False) -> Cost:
    """The time is the CPU's, over all processes, unless the program prints its own."""
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *command],
        cwd=folder,
        env=_ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(printed)
    seconds = time.perf_counter() - started if is_wall_time else usage.ru_utime + usage.ru_stime
    own = {k: float(v) for k, v in re.findall(r"^(f|own_seconds) +(\S+)", printed, re.MULTILINE)}
    return Cost(own.get("own_seconds", seconds), usage.ru_maxrss / 1000, own.get("f"))
