"""Runs a spec for a batch of seeds."""

import statistics
import traceback
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from plgd._core.status import Status
from plgd._runs.bench import Bench
from plgd._runs.isolation import Heartbeat, isolated
from plgd._runs.outcome import Outcome, outcome_of, without_run
from plgd._runs.spec import Spec
from plgd._solvers.custom import BudgetSpent

# A run shorter than this is timed again, untraced and from fresh state, and the median is kept.
_SHORT_RUN_SECONDS = 0.01
_ENOUGH_SECONDS = 0.002
_MAX_REPEATS = 9


def run_batch(spec: Spec, seeds: Sequence[int]) -> tuple[dict[str, Any], Iterator[Outcome]]:
    """What the runs share, and their outcomes one at a time."""
    try:
        bench = Bench(spec)
    except (Exception, SystemExit) as error:
        if not spec.problem.file:
            raise
        traceback.print_exc()
        failure = {"message": _in_brief(error), "log": traceback.format_exc()}
        return {}, (Outcome(without_run(s, Status.ERROR, "").record | failure) for s in seeds)
    return bench.description(), (_run(bench, seed) for seed in seeds)


def _in_brief(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:500]


def _run(bench: Bench, seed: int) -> Outcome:
    spec = bench.spec
    if bench.unknown_constants:
        name = bench.unknown_constants[0]
        message = f"{spec.solver.name} must be told {name}, which {spec.problem.name} does not know"
        return without_run(seed, Status.NOT_APPLICABLE, message)
    if spec.problem.file or spec.solver.file:
        return isolated(
            lambda beat: _run_users_code(bench, seed, beat), seed, spec.rules.max_seconds
        )
    run = bench.fresh_run(seed, traced=True)
    run.start()
    return _retimed(bench, seed, outcome_of(run, seed))


def _run_users_code(bench: Bench, seed: int, heartbeat: Heartbeat) -> Outcome:
    run = bench.fresh_run(seed, traced=True)
    ledger, message = run.referee.ledger, ""
    try:
        with heartbeat.watching(ledger):
            run.start()
    except BudgetSpent:
        pass
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        ledger.status, message = Status.ERROR, _in_brief(error)
    try:
        with np.errstate(all="ignore"):
            run.referee.conclude()  # an exception may have skipped it
        outcome = outcome_of(run, seed)
    except Exception as error:  # the problem fails even at the last accepted point
        return without_run(seed, Status.ERROR, message or _in_brief(error))
    outcome.record["message"] = message
    if message:
        return outcome
    heartbeat.deliver(outcome)  # so that nothing is lost if a repeat goes wrong
    return _retimed(bench, seed, outcome)


def _retimed(bench: Bench, seed: int, outcome: Outcome) -> Outcome:
    record = outcome.record
    if (
        record["time_ms"] > 1e3 * _SHORT_RUN_SECONDS
        or record["status"] == Status.MAX_SECONDS.stored
    ):
        return outcome
    seconds: list[float] = []
    while len(seconds) < _MAX_REPEATS and sum(seconds) < _ENOUGH_SECONDS:
        repeat = bench.fresh_run(seed, traced=False)
        try:
            repeat.start()
        except BudgetSpent:
            repeat.referee.ledger.pause()
        seconds.append(repeat.referee.ledger.seconds)
    record.update(time_ms=1e3 * statistics.median(seconds), timed_runs=len(seconds))
    return outcome
