"""Starts a worker process, sends it requests, and ends it and its children if it hangs.

This module imports nothing slow, so that a job can start its worker before it loads its own code.
"""

import fcntl
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Pipe
from typing import IO, Any, Self

import psutil

from plgd._usercode.heartbeat import Phase
from plgd._usercode.watch import Access

HANG_SIGNAL = signal.SIGUSR1  # The job sends it when the worker has been silent for too long.
# A worker has hung when it is silent for this much longer than `max_seconds`. Imports and compiling
# need the longer allowances.
GRACE_SECONDS = {Phase.BUILD: 30.0, Phase.WARM_UP: 15.0, Phase.RUN: 2.0}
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


def _temporary_log() -> IO[bytes]:
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND)  # The mode "a" does not set this flag here.
    return file


class Worker:
    """Calls the methods of a `Runner` in another process, which is started when it is needed."""

    def __init__(self, for_timing: bool = False) -> None:
        self.hang_message = ""  # It describes the hang in the latest call, if there was one.
        self._for_timing = for_timing
        self._output, self._access_log = _temporary_log(), _temporary_log()
        self._accesses: list[Access] = []
        self._access_log_position = 0
        # With `cache=True`, Numba would reuse machine code that has old data or helpers built in.
        self._numba_cache = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self.stop(wait=error is None)
        self._output.close()
        self._access_log.close()
        self._numba_cache.cleanup()

    def start(self) -> "subprocess.Popen[bytes]":
        if self._process is None:
            # The guard kills the worker's process group when its own input closes, which happens
            # even if this process is killed outright.
            guard = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
            self._guard = subprocess.Popen(guard, stdin=subprocess.PIPE, process_group=0)
            self._pipe, other_end = Pipe()
            self._id = uuid.uuid4().hex
            access_log = -1 if self._for_timing else self._access_log.fileno()
            arguments = ["step", "serve", str(other_end.fileno()), str(access_log)]
            variables = {_ID_VARIABLE: self._id, "NUMBA_CACHE_DIR": self._numba_cache.name}
            with other_end:
                self._process = subprocess.Popen(
                    [sys.executable, "-u", "-m", "plgd", *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=self._output,
                    stderr=self._output,
                    pass_fds=(other_end.fileno(), self._access_log.fileno()),
                    process_group=self._guard.pid,
                    env=os.environ | variables,
                )
        return self._process

    def stop(self, wait: bool = False) -> None:
        """End the worker and all that it started. With `wait`, it may first flush its files."""
        if self._process is None:
            return
        self._pipe.close()
        if wait:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_SECONDS)
        self._guard.communicate()
        self._process.kill()
        self._process.wait()
        # A child that left the process group still has the worker's id in its environment.
        for other in psutil.process_iter():
            with suppress(psutil.Error):
                if other.environ().get(_ID_VARIABLE) == self._id:
                    other.kill()
        self._process = None

    def call(self, max_seconds: float, method: str, *arguments: Any) -> Any:
        """Return the result of the runner's method, or a `Failure`."""
        process, self.hang_message = self.start(), ""
        try:
            self._pipe.send((method, arguments))
            answer = self._wait_for_answer(process, max_seconds)
        except (EOFError, OSError):
            answer = None
        if self.hang_message:
            self.stop()
            if answer is None or isinstance(answer, Failure):
                return Failure(self.hang_message, hung=True)
        elif answer is None:
            self.stop(wait=True)
            code = process.returncode
            cause = f" ({signal.strsignal(-code)})" if code < 0 else ""
            return Failure(f"its process died with code {code}{cause}")
        return answer

    def _wait_for_answer(self, process: "subprocess.Popen[bytes]", max_seconds: float) -> Any:
        """Return None if the worker dies, or if it hangs and does not answer the signal."""
        phase, deadline, cpu_seconds = Phase.BUILD, math.inf, 0.0
        last_beat = last_busy = time.monotonic()
        while time.monotonic() < deadline:
            if self._pipe.poll(_POLL_SECONDS):
                if not isinstance(message := self._pipe.recv(), Phase):
                    return message
                phase, last_beat = message, time.monotonic()
                continue
            if process.poll() is not None:  # One of its children may still hold the pipe open.
                return None
            now = time.monotonic()
            if phase is Phase.BUILD and (total := self._cpu_seconds()) > cpu_seconds + 1.0:
                cpu_seconds, last_busy = total, min(now, last_beat + _BUSY_BUILD_SECONDS)
            silence = now - max(last_beat, last_busy)
            if not self.hang_message and silence > max_seconds + GRACE_SECONDS[phase]:
                self.hang_message = (
                    f"it hung in {phase.value}: no oracle call or step for {now - last_beat:.0f} s."
                    " If it is only slow, raise max_seconds"
                )
                process.send_signal(HANG_SIGNAL)
                deadline = now + _EXIT_SECONDS
        return None

    def _cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            root = psutil.Process(self.start().pid)
            return sum(sum(p.cpu_times()[:4]) for p in (root, *root.children(recursive=True)))
        return 0.0

    def megabytes(self) -> float:
        with suppress(psutil.Error):
            return psutil.Process(self.start().pid).memory_info().rss / 1e6
        return 0.0

    def read_output(self) -> str:
        """Return the end of what the worker has printed since the last call of this method."""
        descriptor = self._output.fileno()
        size = os.fstat(descriptor).st_size
        text = os.pread(descriptor, _OUTPUT_BYTES_KEPT, max(0, size - _OUTPUT_BYTES_KEPT))
        if size:
            self._output.truncate(0)
        return text.decode(errors="replace")

    def accesses(self) -> list[Access]:
        """Return every file and package that the user's code has touched so far."""
        descriptor, position = self._access_log.fileno(), self._access_log_position
        text = os.pread(descriptor, os.fstat(descriptor).st_size - position, position)
        for line in text.split(b"\n")[:-1]:  # The last piece is empty, or still being written.
            self._accesses.append(Access(*json.loads(line)))
            self._access_log_position += len(line) + 1
        return self._accesses
