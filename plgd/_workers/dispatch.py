"""Runs a spec: right here if all its parts are built in, and else each run in a new process.

A worker's first process runs no user's code. One fork of it loads the user's files, and a fork of
that builds the problem. Each run is a fork of the last of these that is safe to fork, and does
the rest of that set-up for itself.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import psutil

from plgd._core.status import Status
from plgd._provenance.access import Access
from plgd._provenance.files import data_digests
from plgd._run.premeasured import Measured, Premeasured
from plgd._run.runner import Replay, Runner
from plgd._spec.spec import Spec
from plgd._store.records import Outcome, RunSetup
from plgd._workers.worker import Failure, Process, Worker


@dataclass
class _SetUp:
    """What the runs that follow it start from."""

    process: Process | None = None  # It is None if it was not safe to fork.
    accesses: list[Access] = field(default_factory=list)
    known: Premeasured = field(default_factory=Premeasured)


class _Failed(Exception):
    """Carries a `Failure`."""


class Dispatcher:
    def __init__(self, worker: Worker | None = None, keep_problems: bool = False) -> None:
        """`worker` is one that was started early. Usually only the latest problem stays built."""
        self._cleanup, self._keep_problems = ExitStack(), keep_problems
        self._worker = worker or self._cleanup.enter_context(Worker())
        self._runner = Runner(keep_problems)
        self._set_ups: dict[tuple[str, ...], _SetUp] = {}
        self._known: dict[str, dict[Any, Any]] = {}  # `Premeasured.values`, by spec.
        self.accesses: list[Access] = []  # Those that the latest spec's runs so far rest on.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        with self._cleanup:
            self._close_all_but(()) if error is None else self._stop()

    def restart(self) -> None:
        """Forget all that has been loaded and built, as some of it is out of date."""
        self._stop()
        self._runner, self._known = Runner(self._keep_problems), {}

    def run(self, spec: Spec, seeds: Sequence[int]) -> tuple[RunSetup, Iterator[Outcome]]:
        """Return what the runs share, and an iterator that solves them."""
        setup = self.prepare(spec)
        if isinstance(setup, Failure):  # It would fail in the same way for every seed.
            print(log := self._worker.read_output(), file=sys.stderr)
            return RunSetup(), (_failed(setup, seed, log) for seed in seeds)
        return setup, (self._solve(spec, seed) for seed in seeds)

    def prepare(self, spec: Spec) -> RunSetup | Failure:
        self.accesses = []
        if not spec.user_files:
            return self._runner.prepare(spec)
        values = self._known[repr(spec)] = dict[Any, Any]()
        try:
            parent, set_up = self._set_up(spec)
            self.accesses += set_up.accesses
            self._call(parent, spec, set_up.known, "warm_up_own_code")
            return self._in_fork(parent, spec, replace(set_up.known, values=values), "prepare")
        except _Failed as failed:
            return failed.args[0]

    def measure(self, spec: Spec, seed: int) -> Premeasured:
        """Return all that a run needs to have been measured, or as much as could be."""
        if isinstance(self.prepare(spec), Failure):
            return Premeasured()
        known = self._known_of(spec)
        with suppress(_Failed):
            self._in_fork(self._set_up(spec)[0], spec, known, "measure", seed)
        return known

    def _known_of(self, spec: Spec) -> Premeasured:
        return replace(self._set_up(spec)[1].known, values=dict(self._known[repr(spec)]))

    def replay(self, spec: Spec, replay: Replay) -> Any:
        """Return a `TimingSample` of a spec that is prepared, or a `Failure`."""
        answer = self._run(spec, "replay", replay)
        printed = self._worker.read_output()
        self.accesses.clear()
        return Failure(f"{answer.message}\n{printed}") if isinstance(answer, Failure) else answer

    def megabytes(self) -> float:
        """Return the memory that the built problems take, beside a constant."""
        total = psutil.Process().memory_info().rss
        for process in filter(None, (own.process for own in self._set_ups.values())):
            with suppress(psutil.Error):
                total += psutil.Process(process.pid).memory_full_info().uss
        return total / 1e6

    def _run(self, spec: Spec, method: str, argument: Any) -> Any:
        if not spec.user_files:
            return getattr(self._runner, method)(spec, argument)
        try:
            return self._in_fork(
                self._set_up(spec)[0], spec, self._known_of(spec), method, argument
            )
        except _Failed as failed:
            return failed.args[0]

    def _solve(self, spec: Spec, seed: int) -> Outcome:
        answer = self._run(spec, "solve", seed)
        outcome = _failed(answer, seed) if isinstance(answer, Failure) else answer
        record = outcome.record
        if record.status == Status.MAX_SECONDS.stored:
            self._stop()  # Whatever it started would take time from the next run.
        if printed := self._worker.read_output():
            print(f"--- seed {seed}: {record.status} ---\n{printed}", file=sys.stderr)
            if record.status != Status.CONVERGED.stored:
                record.log = printed
        return outcome

    def _set_up(self, spec: Spec) -> tuple[Process, _SetUp]:
        """Return the process to fork runs from, and all that is known of the problem."""
        files = tuple(spec.user_files)
        problem = (*files, repr((spec.problem.without_variation(), spec.member, spec.namesake)))
        if not self._keep_problems:
            self._close_all_but((files, problem))
        parent, latest = self._worker.start(), _SetUp()
        for key, method in ((files, "load"), (problem, "build")):
            if key not in self._set_ups:
                self._set_ups[key] = self._new_set_up(parent, latest, spec, method)
            latest = self._set_ups[key]
            parent = latest.process or parent
        return parent, latest

    def _new_set_up(self, parent: Process, earlier: _SetUp, spec: Spec, method: str) -> _SetUp:
        known, process, start = Premeasured(), parent.fork(), len(self.accesses)
        self.accesses += earlier.accesses
        can_fork = self._call(process, spec, known, method)
        if not (can_fork := can_fork and (method == "load" or bool(earlier.process))):
            process.close()
        if method == "build" and spec.problem.file:
            known.data = data_digests(spec.problem, self.accesses[start:])
            parent = process if can_fork else parent
            known.fault, depends_on_seed = self._in_fork(parent, spec, known, "check")
            seeds = range(3 if depends_on_seed else 0)
            answers = {self._in_fork(parent, spec, known, "answers", seed) for seed in seeds}
            known.optimum_depends_on_seed = len(answers) > 1
        return _SetUp(process if can_fork else None, self.accesses[start:], known)

    def _in_fork(self, parent: Process, spec: Spec, known: Premeasured, *request: Any) -> Any:
        while True:
            process = parent.fork()
            answer = self._call(process, spec, known, *request)
            process.close()
            if not isinstance(answer, Measured):
                return answer
            known.values.update([answer.args])

    def _call(self, process: Process, spec: Spec, known: Premeasured, *request: Any) -> Any:
        method, *arguments = request
        answer = process.call(spec.criteria.max_seconds, method, known, spec, *arguments)
        self.accesses += self._worker.read_accesses()
        has_failed = isinstance(answer, Failure)
        if process.hang_message or (has_failed and process.exit_code(wait=False) is not None):
            self._stop()  # This ends what it started too.
        if process.hang_message or has_failed:
            process.close()
        if process.hang_message and isinstance(answer, Outcome):  # Its steps so far are kept.
            answer.record.status, answer.record.message = Status.HUNG.stored, process.hang_message
        elif has_failed:
            raise _Failed(answer)
        return answer

    def _close_all_but(self, kept: Sequence[tuple[str, ...]]) -> None:
        for key in [key for key in reversed(self._set_ups) if key not in kept]:
            if process := self._set_ups.pop(key).process:
                process.close()

    def _stop(self) -> None:
        self._worker.stop()
        self._close_all_but(())


def _failed(failure: Failure, seed: int, log: str = "") -> Outcome:
    status = Status.HUNG if failure.hung else Status.ERROR
    outcome = Outcome.without_run(seed, status, failure.message)
    outcome.record.log = log
    return outcome
