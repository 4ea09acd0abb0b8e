"""Solves seeds one after another: in a worker if a user's code is involved, and else right here."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self

import numpy as np

from plgd._core.contracts import Matrix
from plgd._core.status import Status
from plgd._run.runner import Runner
from plgd._spec.spec import Spec
from plgd._store.columns import AT
from plgd._store.records import NO_ROWS, Outcome, RunSetup
from plgd._usercode.watch import Access
from plgd._workers.worker import Failure, Worker

_SAME_START = 1e-9  # A relative tolerance, as threads can sum in another order.


class Dispatcher:
    def __init__(self, first_worker: Worker | None = None) -> None:
        """`first_worker` is one that was started early, and has not been used yet."""
        self._unused_worker = first_worker
        self._cleanup = ExitStack()
        self.restart()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._cleanup.__exit__(*error)

    def restart(self) -> None:
        """Forget all that has been loaded and built, as some of it is out of date."""
        self._cleanup.close()
        self._runner = Runner()
        self._worker: Worker | None = None
        self._worker_files: list[str] = []
        # Whether runs leave state where the worker cannot reset it. None means not seen so far.
        self._leaves_state: bool | None = None

    def run(self, spec: Spec, seeds: Sequence[int]) -> tuple[RunSetup, Iterator[Outcome]]:
        """Build and warm up. Return what the runs share, and an iterator that solves them."""
        if spec.user_files != self._worker_files:
            # Other files get a new worker, so that no trace depends on what the earlier ones read.
            self.restart()
            if spec.user_files:
                self._worker = self._cleanup.enter_context(self._unused_worker or Worker())
                self._worker_files, self._unused_worker = spec.user_files, None
        worker = self._worker
        if worker is None:
            return self._runner.prepare(spec), (self._runner.solve(spec, seed) for seed in seeds)
        if self._leaves_state:
            worker.stop()
        setup = worker.call(spec.criteria.max_seconds, "prepare", spec)
        if isinstance(setup, Failure):  # It would fail in the same way for every seed.
            log = worker.read_output()
            print(log, file=sys.stderr)
            return RunSetup(), (_failed(setup, seed, log) for seed in seeds)
        first_steps = NO_ROWS
        if seeds and not self._leaves_state:
            first_steps = worker.call(spec.criteria.max_seconds, "first_steps", spec, seeds[0])
        return setup, self._outcomes(worker, spec, seeds, first_steps)

    def _outcomes(
        self, worker: Worker, spec: Spec, seeds: Sequence[int], first_steps: Matrix | Failure
    ) -> Iterator[Outcome]:
        """The warm-up and the first run must start alike. If not, each run gets a new process.

        That is no help, and so is not kept up, if the code draws random numbers without a seed.
        """
        for seed in seeds:
            if isinstance(first_steps, Failure):
                outcome = _outcome_in(worker, first_steps, seed)
            else:
                outcome = _solve_in(worker, spec, seed, alone=bool(self._leaves_state))
                if self._leaves_state is None and _first_steps_differ(first_steps, outcome.rows):
                    outcome = _solve_in(worker, spec, seed, alone=True)
                    self._leaves_state = not _first_steps_differ(first_steps, outcome.rows)
            first_steps = NO_ROWS
            yield outcome

    def accesses(self) -> list[Access]:
        """Return all that the current worker has read, since it imports a module only once."""
        return self._worker.accesses() if self._worker else []


def _failed(failure: Failure, seed: int, log: str = "") -> Outcome:
    status = Status.HUNG if failure.hung else Status.ERROR
    outcome = Outcome.without_run(seed, status, failure.message)
    outcome.record.log = log
    return outcome


def _first_steps_differ(warm_up: Matrix, run: Matrix) -> bool:
    steps, columns = min(len(warm_up), len(run)), [AT.f, AT.distance]
    first, second = warm_up[:steps, columns], run[:steps, columns]
    return not np.allclose(first, second, rtol=_SAME_START, atol=0, equal_nan=True)


def _solve_in(worker: Worker, spec: Spec, seed: int, alone: bool) -> Outcome:
    """With `alone`, nothing has run in the worker's process before, not even a warm-up."""
    if alone:
        worker.stop(wait=True)
    answer = worker.call(spec.criteria.max_seconds, "solve", spec, seed, not alone)
    return _outcome_in(worker, answer, seed)


def _outcome_in(worker: Worker, answer: Outcome | Failure, seed: int) -> Outcome:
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
