"""Runs users' code in a child process, so that a crash or a hang costs one row, not the study."""

import multiprocessing
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any

from plgd._core.ledger import Ledger
from plgd._core.status import Status
from plgd._runs.outcome import Outcome, without_run
from plgd._solvers.custom import BudgetSpent

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 2.0
_LOG_BYTES_KEPT = 4000


class Heartbeat:
    """The child's end of the pipe. It beats for as long as the run is within its time."""

    def __init__(self, pipe: Connection) -> None:
        self.pipe = pipe

    def deliver(self, outcome: Outcome) -> None:
        self.pipe.send(outcome)

    @contextmanager
    def watching(self, ledger: Ledger) -> Iterator[None]:
        def tick(*_: Any) -> None:
            if ledger.elapsed() >= ledger.max_seconds:
                ledger.close(Status.MAX_SECONDS)
                raise BudgetSpent
            self.pipe.send(None)

        signal.signal(signal.SIGALRM, tick)
        signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


def isolated(work: Callable[[Heartbeat], Outcome], seed: int, max_seconds: float) -> Outcome:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    with tempfile.TemporaryFile() as log, ours:

        def in_child() -> None:
            ours.close()
            for stream in (1, 2):
                os.dup2(log.fileno(), stream)
            sys.stdout = sys.stderr = open(1, "w", buffering=1, encoding="utf-8", closefd=False)  # noqa: SIM115
            heartbeat = Heartbeat(theirs)
            heartbeat.deliver(work(heartbeat))

        child = context.Process(target=in_child)
        child.start()
        theirs.close()
        try:
            outcome, hung = _listen(ours, max_seconds + _GRACE_SECONDS)
            child.join(0.0 if hung else _GRACE_SECONDS)
        finally:
            child.kill()
            child.join()
        log.seek(max(0, log.seek(0, os.SEEK_END) - _LOG_BYTES_KEPT))
        printed = log.read().decode(errors="replace")

    if outcome is None and hung:
        outcome = without_run(seed, Status.MAX_SECONDS, "did not respond, and was ended")
    elif outcome is None:
        outcome = without_run(seed, Status.ERROR, f"its process died with code {child.exitcode}")
    if printed:
        print(f"--- seed {seed}: {outcome.record['status']} ---\n{printed}", file=sys.stderr)
        if outcome.record["status"] != Status.NOISE_FLOOR.stored:
            outcome.record["log"] = printed
    return outcome


def _listen(pipe: Connection, patience: float) -> tuple[Outcome | None, bool]:
    """The last outcome delivered, and whether the child fell silent without ending."""
    outcome, last_heard = None, time.monotonic()
    while time.monotonic() - last_heard < patience:
        if pipe.poll(_TICK_SECONDS):
            try:
                outcome = pipe.recv() or outcome
            except EOFError:
                return outcome, False
            last_heard = time.monotonic()
    return outcome, True
