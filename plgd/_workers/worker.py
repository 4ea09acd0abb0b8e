"""A fresh process that serves many runs, and is replaced, with its children, when it must be."""

import fcntl
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import IO, Any, Self

import psutil

from plgd._usercode.heartbeat import Phase
from plgd._usercode.watch import Note
from plgd._workers.serve import INTERRUPT, Failure

# Silence past `max_seconds` by this much is a hang. Imports and compiling need the longer ones.
GRACE_SECONDS = {Phase.BUILD: 30.0, Phase.WARM_UP: 15.0, Phase.RUN: 2.0}
_BUSY_BUILD_SECONDS = 600.0  # more, for a build that is seen to use the CPU
_LAST_WORDS_SECONDS = 1.0
_TICK_SECONDS = 0.1
_LOG_BYTES_KEPT = 4000
_MARK = "PLGD_WORKER"


def _file_to_append_to() -> IO[bytes]:
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND)  # which the mode "a" does not set here
    return file


class Worker:
    """Calls the methods of a `Runner` in another process, which starts on the first call."""

    def __init__(self, for_timing: bool = False) -> None:
        self.for_timing = for_timing
        self.log, self._notes = _file_to_append_to(), _file_to_append_to()
        # With `cache=True`, Numba would reuse code that has old data or old neighbours built in.
        self._numba_cache = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._notes_read, self.hang = 0, ""
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self.stop(politely=error is None)
        self.log.close()
        self._notes.close()
        self._numba_cache.cleanup()

    def start(self) -> "subprocess.Popen[bytes]":
        if self.process is None:
            # The guard ends the worker's process group when its input closes, which happens even
            # if this process is killed outright.
            guard = ["/bin/sh", "-c", "read line; kill -s KILL 0"]
            self._guard = subprocess.Popen(guard, stdin=subprocess.PIPE, process_group=0)
            self._pipe, theirs = Pipe()
            self._mark = uuid.uuid4().hex
            notes = -1 if self.for_timing else self._notes.fileno()
            arguments = ["step", "serve", "--", str(theirs.fileno()), str(notes)]
            with theirs:
                self.process = subprocess.Popen(
                    [sys.executable, "-u", "-m", "plgd", *arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=self.log,
                    stderr=self.log,
                    pass_fds=(theirs.fileno(), self._notes.fileno()),
                    process_group=self._guard.pid,
                    env=os.environ | {_MARK: self._mark, "NUMBA_CACHE_DIR": self._numba_cache.name},
                )
        return self.process

    def stop(self, politely: bool = False) -> None:
        """Ends the worker and all that it started. Politely, it may first flush its files."""
        if self.process is None:
            return
        self._pipe.close()
        if politely:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_LAST_WORDS_SECONDS)
        self._guard.communicate()
        self.process.kill()
        self.process.wait()
        # A child that left the process group still carries the mark in its environment.
        for other in psutil.process_iter():
            with suppress(psutil.Error):
                if other.environ().get(_MARK) == self._mark:
                    other.kill()
        self.process = None

    def call(self, max_seconds: float, method: str, *arguments: Any) -> Any:
        """The method's answer, or a `Failure`. `hang` then describes the hang, if there was one."""
        process, self.hang = self.start(), ""
        try:
            self._pipe.send((method, arguments))
            answer = self._listen(process, max_seconds)
        except (EOFError, OSError):
            answer = None
        if answer is None and not self.hang:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_LAST_WORDS_SECONDS)
            self.stop()
            code = process.returncode
            cause = f" ({signal.strsignal(-code)})" if code < 0 else ""
            return Failure(f"its process died with code {code}{cause}")
        if self.hang:
            self.stop()
            if answer is None or isinstance(answer, Failure):
                return Failure(self.hang, hung=True)
        return answer

    def _listen(self, process: "subprocess.Popen[bytes]", max_seconds: float) -> Any:
        phase, heard, deadline = Phase.BUILD, time.monotonic(), float("inf")
        used, busy_at = 0.0, heard
        while time.monotonic() < deadline:
            if self._pipe.poll(_TICK_SECONDS):
                if not isinstance(message := self._pipe.recv(), Phase):
                    return message
                phase, heard = message, time.monotonic()
                continue
            if process.poll() is not None:  # a child of its own may hold the pipe open
                return None
            now = time.monotonic()
            if phase is Phase.BUILD and (total := self._cpu_seconds()) > used + 1.0:
                used, busy_at = total, min(now, heard + _BUSY_BUILD_SECONDS)
            if not self.hang and now - max(heard, busy_at) > max_seconds + GRACE_SECONDS[phase]:
                self.hang = (
                    f"it hung in {phase.value}: no oracle call or step for {now - heard:.0f} s. "
                    "If it is only slow, raise max_seconds"
                )
                process.send_signal(INTERRUPT)
                deadline = now + _LAST_WORDS_SECONDS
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

    def printed(self) -> str:
        """The end of what the worker has printed since this was last asked."""
        size = os.fstat(self.log.fileno()).st_size
        text = os.pread(self.log.fileno(), _LOG_BYTES_KEPT, max(0, size - _LOG_BYTES_KEPT))
        if size:
            self.log.truncate(0)
        return text.decode(errors="replace")

    def notes(self) -> list[Note]:
        """What users' code has read since this was last asked."""
        size = os.fstat(self._notes.fileno()).st_size
        text = os.pread(self._notes.fileno(), size - self._notes_read, self._notes_read)
        lines = text.split(b"\n")[:-1]
        self._notes_read += sum(len(line) + 1 for line in lines)
        return [Note(*json.loads(line)) for line in lines]
