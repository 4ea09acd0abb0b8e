"""Solves seeds one after another: in a worker if a user's code is involved, and else right here."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Any, Self

from plgd._core.status import Status
from plgd._run.runner import Runner
from plgd._spec.spec import Spec
from plgd._store.records import Outcome, RunSetup
from plgd._usercode.watch import Access
from plgd._workers.worker import Failure, Worker


class Dispatcher:
    def __init__(self, first_worker: Worker | None = None) -> None:
        """`first_worker` is one that was started early, and has not been used yet."""
        self._unused_worker = first_worker
        self._runner = Runner()
        self._cleanup = ExitStack()
        self._worker: Worker | None = None
        self._worker_files: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._cleanup.__exit__(*error)

    def run(self, spec: Spec, seeds: Iterable[int]) -> tuple[RunSetup, Iterator[Outcome]]:
        """Return what the runs share, and an iterator that solves them one at a time."""
        if spec.user_files != self._worker_files:
            # Other files get a new worker, so that no trace depends on what the earlier ones read.
            self._cleanup.close()
            self._worker, self._worker_files = None, spec.user_files
            if spec.user_files:
                self._worker = self._cleanup.enter_context(self._unused_worker or Worker())
                self._unused_worker = None
        worker = self._worker
        if worker is None:
            return self._runner.prepare(spec), (self._runner.solve(spec, seed) for seed in seeds)
        setup = worker.call(spec.criteria.max_seconds, "prepare", spec)
        if isinstance(setup, Failure):  # It would fail in the same way for every seed.
            log = worker.read_output()
            print(log, file=sys.stderr)
            return RunSetup(), (_failed(setup, seed, log) for seed in seeds)
        return setup, (_solve_in_worker(worker, spec, seed) for seed in seeds)

    def accesses(self) -> list[Access]:
        """Return all that the current worker has read, since it imports a module only once."""
        return self._worker.accesses() if self._worker else []


def _failed(failure: Failure, seed: int, log: str = "") -> Outcome:
    status = Status.HUNG if failure.hung else Status.ERROR
    outcome = Outcome.without_run(seed, status, failure.message)
    outcome.record.log = log
    return outcome


def _solve_in_worker(worker: Worker, spec: Spec, seed: int) -> Outcome:
    answer = worker.call(spec.criteria.max_seconds, "solve", spec, seed)
    outcome = _failed(answer, seed) if isinstance(answer, Failure) else answer
    record = outcome.record
    if worker.hang_message:
        record.status, record.message = Status.HUNG.stored, worker.hang_message
    if record.status == Status.MAX_SECONDS.stored:
        worker.stop()  # Whatever it started would take time from the next run.
    if printed := worker.read_output():
        print(f"--- seed {seed}: {record.status} ---\n{printed}", file=sys.stderr)
        if record.status != Status.CONVERGED.stored:
            record.log = printed
    return outcome
