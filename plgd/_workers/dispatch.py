"""Solves seeds one after another: plgd's own parts here, and users' code in a worker."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import Self

from plgd._core.status import Status
from plgd._run.outcome import Outcome, without_run
from plgd._run.runner import Runner, Setup
from plgd._spec.spec import Spec
from plgd._usercode.watch import Note
from plgd._workers.serve import Failure
from plgd._workers.worker import Worker


class Dispatcher:
    def __init__(self) -> None:
        self._runner = Runner()
        self._cleanup = ExitStack()
        self._worker: Worker | None = None
        self._files: list[str] = []
        self._notes: list[Note] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.__exit__(*error)  # type: ignore[arg-type]

    def _worker_for(self, spec: Spec) -> Worker:
        """Other files get another worker, so that no trace rests on what they read."""
        if self._worker is None or self._files != spec.users_files():
            self._cleanup.close()
            self._worker = self._cleanup.enter_context(Worker())
            self._files, self._notes = spec.users_files(), []
        return self._worker

    def notes(self, spec: Spec) -> list[Note]:
        """All that its users' code has read so far. A worker imports a module only once."""
        if not (spec.users_files() and self._worker):
            return []
        self._notes += self._worker.notes()
        return self._notes

    def run(self, spec: Spec, seeds: Iterable[int]) -> tuple[Setup, Iterator[Outcome]]:
        """What the runs share, and their outcomes one at a time."""
        if not spec.users_files():
            return self._runner.prepare(spec), (self._runner.solve(spec, s) for s in seeds)
        worker = self._worker_for(spec)
        setup = worker.call(spec.rules.max_seconds, "prepare", spec)
        if isinstance(setup, Failure):  # it would fail alike for each seed
            log = worker.printed()
            print(log, file=sys.stderr)
            return Setup(), (_failed(setup, seed, log) for seed in seeds)
        return setup, (_solved(worker, spec, seed) for seed in seeds)


def _failed(failure: Failure, seed: int, log: str = "") -> Outcome:
    outcome = without_run(seed, Status.HUNG if failure.hung else Status.ERROR, failure.message)
    outcome.record |= {"log": log} if log else {}
    return outcome


def _solved(worker: Worker, spec: Spec, seed: int) -> Outcome:
    answer = worker.call(spec.rules.max_seconds, "solve", spec, seed)
    outcome = _failed(answer, seed) if isinstance(answer, Failure) else answer
    record = outcome.record
    if worker.hang:
        record.update(status=Status.HUNG.stored, message=worker.hang)
    if record["status"] == Status.MAX_SECONDS.stored:
        worker.stop()  # whatever it started would take time from the next run
    if printed := worker.printed():
        print(f"--- seed {seed}: {record['status']} ---\n{printed}", file=sys.stderr)
        if record["status"] != Status.CONVERGED.stored:
            record["log"] = printed
    return outcome
