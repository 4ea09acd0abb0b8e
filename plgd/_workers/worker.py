"""Starts a worker process, forks it, sends them requests, and ends them all if one hangs.

This module imports nothing slow, so that a job can start its worker before it loads its own code.
"""

import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from ast import literal_eval
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from multiprocessing.reduction import send_handle
from pathlib import Path
from typing import Any, Self

import psutil

from plgd._core.errors import InputError
from plgd._provenance.access import Access
from plgd._usercode.heartbeat import Phase

HANG_SIGNAL = signal.SIGUSR1  # The job sends it when the worker has been silent for too long.
# A worker has hung when it is silent for this much longer than `max_seconds`. Imports and compiling
# need the longer allowances.
GRACE_SECONDS = {Phase.BUILD: 30.0, Phase.FIRST_CALLS: 15.0, Phase.RUN: 2.0}
# A build that is seen to use the CPU gets up to this much more.
_BUSY_BUILD_SECONDS = 600.0
_EXIT_SECONDS = 1.0
_POLL_SECONDS = 0.1
_OUTPUT_BYTES_KEPT = 4000
_ID_VARIABLE = "PLGD_WORKER"


@dataclass(frozen=True)
class Failure:
    """The answer to a request that raised, crashed or hung."""

    message: str
    hung: bool = False


class Process:
    """The job's end of one process that serves a `Runner`'s methods."""

    def __init__(self, pipe: Connection, pid: int, exit_code: Callable[[bool], int | None]) -> None:
        """`exit_code` gives None while the process lives, unless it is told to wait."""
        self._pipe, self.pid, self._exit_code = pipe, pid, exit_code
        self._code: int | None = None
        self.hang_message = ""  # It describes the hang in the latest call, if there was one.

    def fork(self) -> "Process":
        pipe, other_end = Pipe()
        with other_end:
            try:
                self._pipe.send(("fork",))
                send_handle(self._pipe, other_end.fileno(), self.pid)
                pid = self._pipe.recv()
            except (EOFError, OSError):
                raise InputError(f"a worker could not be forked: {self._death().message}") from None

        def exit_code(wait: bool) -> int | None:
            try:
                self._pipe.send(("wait", pid, 0 if wait else os.WNOHANG))
                return self._pipe.recv()
            except (EOFError, OSError):
                return self.exit_code(wait=True)

        return Process(pipe, pid, exit_code)

    def exit_code(self, wait: bool) -> int | None:
        if self._code is None:
            self._code = self._exit_code(wait)
        return self._code

    def close(self) -> None:
        self._pipe.close()
        self.exit_code(wait=True)

    def call(self, max_seconds: float, *request: Any) -> Any:
        """Return the result of the runner's method, or a `Failure`."""
        answer: Any = Failure("")
        with suppress(EOFError, OSError):
            self._pipe.send(request)
            answer = self._wait_for_answer(max_seconds)
        if self.hang_message and isinstance(answer, Failure):
            return Failure(self.hang_message, hung=True)
        return self._death() if isinstance(answer, Failure) and not answer.message else answer

    def _death(self) -> Failure:
        if (code := self.exit_code(wait=True) or 0) == -signal.SIGKILL:
            raise InputError(
                "a run's process was killed, most likely for lack of memory. The finished runs are "
                "kept; run the study again with more memory, or with fewer jobs at once"
            )
        cause = f" ({signal.strsignal(-code)})" if code < 0 else ""
        return Failure(f"its process died with code {code}{cause}")

    def _wait_for_answer(self, max_seconds: float) -> Any:
        """Raise `EOFError` if the process dies, or if it hangs and does not answer the signal."""
        phase, deadline, cpu_seconds = Phase.BUILD, math.inf, 0.0
        last_beat = last_busy = time.monotonic()
        while time.monotonic() < deadline:
            if self._pipe.poll(_POLL_SECONDS):
                if not isinstance(message := self._pipe.recv(), Phase):
                    return message
                phase, last_beat = message, time.monotonic()
                continue
            if self.exit_code(wait=False) is not None:  # A child of it may hold the pipe open.
                break
            now = time.monotonic()
            if phase is Phase.BUILD and (total := self._cpu_seconds()) > cpu_seconds + 1.0:
                cpu_seconds, last_busy = total, min(now, last_beat + _BUSY_BUILD_SECONDS)
            silence = now - max(last_beat, last_busy)
            if not self.hang_message and silence > max_seconds + GRACE_SECONDS[phase]:
                self.hang_message = (
                    f"it hung in {phase.value}: no oracle call or step for {now - last_beat:.0f} s."
                    " If it is only slow, raise max_seconds"
                )
                os.kill(self.pid, HANG_SIGNAL)
                deadline = now + _EXIT_SECONDS
        raise EOFError

    def _cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            root = psutil.Process(self.pid)
            return sum(sum(p.cpu_times()[:4]) for p in (root, *root.children(recursive=True)))
        return 0.0


class Worker:
    """Owns a process that runs no user's code, all that is forked from it, and what they log."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._output, self._accesses = (
            Path(self._folder.name, name).open("a+b", buffering=0)  # noqa: SIM115
            for name in ("output", "accesses")
        )
        self._root: Process | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._output.close()
        self._accesses.close()
        self._folder.cleanup()

    def start(self) -> Process:
        if self._root is None:
            # The guard kills the worker's process group when its own input closes, which happens
            # even if this process is killed outright.
            guard = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
            self._guard = subprocess.Popen(guard, stdin=subprocess.PIPE, process_group=0)
            pipe, other_end = Pipe()
            variables = {
                _ID_VARIABLE: self._folder.name,
                # With `cache=True`, Numba would reuse machine code that has old data built in.
                "NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=self._folder.name),
                # Importing pandas would start this thread, and then no run could be forked.
                "JE_ARROW_MALLOC_CONF": "background_thread:false",
            }
            with other_end:
                arguments = ["step", "serve", str(other_end.fileno()), self._accesses.name]
                self._process = process = subprocess.Popen(
                    [sys.executable, "-u", "-m", "plgd", *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=self._output,
                    stderr=self._output,
                    pass_fds=[other_end.fileno()],
                    process_group=self._guard.pid,
                    env=os.environ | variables,
                )
            self._root = Process(
                pipe, process.pid, lambda w: process.wait() if w else process.poll()
            )
        return self._root

    def stop(self) -> None:
        """End all the processes, and all that they started."""
        if self._root is None:
            return
        self._guard.communicate()
        self._root.close()
        # A child that left the process group still has the worker's id in its environment.
        for other in psutil.process_iter():
            with suppress(psutil.Error):
                if other.environ().get(_ID_VARIABLE) == self._folder.name:
                    other.kill()
        self._root = None

    def read_output(self) -> str:
        """Return the end of what has been printed since the last call of this method."""
        return _taken(self._output, _OUTPUT_BYTES_KEPT).decode(errors="replace")

    def read_accesses(self) -> list[Access]:
        """Return what the user's code has touched since the last call of this method."""
        lines = dict.fromkeys(_taken(self._accesses, sys.maxsize).splitlines())
        return [Access(*literal_eval(line.decode())) for line in lines]


def _taken(log: Any, most_bytes: int) -> bytes:
    log.seek(max(0, os.fstat(log.fileno()).st_size - most_bytes))
    if text := log.read():
        log.truncate(0)
    return text
