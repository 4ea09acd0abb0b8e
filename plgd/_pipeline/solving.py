"""Solves batches of runs and writes their traces, going on from where a killed job stopped."""

import sys
import time
from collections.abc import Mapping
from pathlib import Path

from plgd._pipeline.earlier_runs import earlier_runs, force_out, set_aside
from plgd._provenance.origin import (
    combined,
    is_current,
    is_fresh,
    origin_of,
    origin_of_failure,
)
from plgd._provenance.source_folder import keep_code
from plgd._provenance.watcher import Watcher
from plgd._store.journal import Journal
from plgd._store.measured import forget_measurements
from plgd._store.records import Batch, Footer, Origin, Outcome
from plgd._store.trace import footer_head, this_machine, write_trace
from plgd._workers.dispatch import Dispatcher
from plgd._workers.worker import Worker


def make_traces(
    folder: Path,
    batches: Mapping[str, Batch],
    forced_at: float = 0.0,
    worker: Worker | None = None,
    seconds_to_start: float = 0.0,
) -> None:
    """With `forced_at`, the runs from before that time are solved again even if up to date."""
    started = time.monotonic() - seconds_to_start
    watcher = Watcher(folder)
    with Dispatcher(worker) as dispatcher:
        for name, batch in batches.items():
            if not forced_at and is_fresh(folder / name, batch):
                continue
            forget_measurements(folder)
            if forced_at:
                force_out(folder / name, batch, forced_at)
            while changed := _try_trace(folder / name, batch, dispatcher, watcher, started):
                print(f"{', '.join(changed)} changed, so the job starts anew.", file=sys.stderr)
                dispatcher.restart()
                watcher.restart()
                started = time.monotonic()
            watcher.end_batch()
            started = time.monotonic()


def _resumed(path: Path, batch: Batch) -> tuple[Journal, Origin]:
    """Return a journal of the batch's runs that are finished and up to date, and their origin."""
    journal = Journal(path, batch.digest())
    origin = journal.footer.origin if journal.seeds else None
    if origin is None or not is_current(origin):
        journal.forget_runs()
        origin = Origin()
    for outcome, footer in earlier_runs(path, batch):
        if outcome.record.seed not in journal.seeds:
            origin = combined(origin, footer.origin or Origin())
            outcome.record.cpu = outcome.record.cpu or footer.machine.cpu
            seconds = footer.seconds / len(footer.runs)
            journal.add(outcome, seconds, footer_head(batch, footer.setup, origin))
    return journal, origin


def _try_trace(
    path: Path, batch: Batch, dispatcher: Dispatcher, watcher: Watcher, started: float
) -> list[str]:
    """Solve the seeds that the journal lacks, and write the trace.

    If some input changes meanwhile, drop the latest run and return the names of those inputs.
    """
    journal, origin = _resumed(path, batch)
    seeds = [seed for seed in batch.seeds if seed not in journal.seeds]
    if seeds and (changed := _solve(journal, origin, batch, seeds, dispatcher, watcher, started)):
        return changed
    footer = Footer.from_dict(journal.head | {"runs": []})
    origin = footer.origin or Origin()
    outcomes = map(_without_usual_cpu, journal.outcomes())
    set_aside(path)  # The journal holds the new runs, should the job be killed just now.
    head = footer_head(batch, footer.setup, origin)
    write_trace(path, head, outcomes, journal.seconds, list(journal.extra_columns))
    journal.path.unlink()
    keep_code(watcher.study_folder, origin)
    return []


def _solve(
    journal: Journal,
    origin: Origin,
    batch: Batch,
    seeds: list[int],
    dispatcher: Dispatcher,
    watcher: Watcher,
    started: float,
) -> list[str]:
    watcher.expect(spec := batch.spec)
    setup, outcomes = dispatcher.run(spec, seeds)
    if changed := watcher.changed_files(dispatcher.accesses):
        return changed
    keep_code(watcher.study_folder, watcher.origin())  # The user may edit it during the runs.
    if setup.info.warning:
        print(f"Warning: {setup.info.warning}", file=sys.stderr)

    # A run may read new files, so the origin can grow. It is worked out again only after a new
    # access, and written to the journal only when it has changed.
    accesses_seen, journalled_origin = -1, None
    for outcome in outcomes:
        if changed := watcher.changed_files(accesses := dispatcher.accesses, outcome.record.seed):
            return changed
        if (seen := len(accesses) + watcher.outputs_found) != accesses_seen:
            origin = combined(origin, origin_of(spec, watcher.origin(), accesses))
            accesses_seen = seen
        origin = combined(origin, origin_of_failure(setup, outcome.record))
        outcome.record.cpu = this_machine().cpu  # A job on another CPU may finish the batch.
        head = None if origin == journalled_origin else footer_head(batch, setup, origin)
        now = time.monotonic()
        journal.add(outcome, now - started, head)
        started, journalled_origin = now, origin
    return []


def _without_usual_cpu(outcome: Outcome) -> Outcome:
    if outcome.record.cpu == this_machine().cpu:  # The footer names this one.
        outcome.record.cpu = None
    return outcome
