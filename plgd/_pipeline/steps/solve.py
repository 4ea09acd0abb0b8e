"""A solve job: makes the traces of its batches that are not fresh."""

import sys
import time
from collections.abc import Mapping
from pathlib import Path

from plgd._provenance.freshness import is_fresh
from plgd._provenance.origin import Origin, environment_of, origin_of
from plgd._run.outcome import Outcome
from plgd._store.formats import cpu_name
from plgd._store.journal import Journal
from plgd._store.trace import write_trace
from plgd._study.batches import Batch
from plgd._workers.dispatch import Dispatcher


def make_traces(
    folder: Path, batches: Mapping[str, Batch], redo: bool = False, seconds_to_start: float = 0.0
) -> None:
    clock = time.monotonic() - seconds_to_start
    with Dispatcher() as dispatcher:
        for name, batch in batches.items():
            if redo or not is_fresh(folder / name, batch):
                _make_trace(folder / name, batch, dispatcher, clock)
                clock = time.monotonic()


def _without_usual_cpu(outcome: Outcome) -> Outcome:
    if outcome.record["cpu"] == cpu_name():  # the footer names it
        del outcome.record["cpu"]
    return outcome


def _make_trace(path: Path, batch: Batch, dispatcher: Dispatcher, clock: float) -> None:
    spec, journal = batch.spec, Journal(path.with_name(f".{path.stem}.journal"), batch.digest())
    setup, outcomes = dispatcher.run(spec, [s for s in batch.seeds if s not in journal.seeds])
    if warning := setup.instance.get("warning"):  # in the job's log, before its runs
        print(f"Warning: {warning}", file=sys.stderr)
    origin, notes_seen = journal.origin or Origin({}, {}), -1
    for outcome in outcomes:
        outcome.record["cpu"] = cpu_name()  # a later job may go on with another
        if len(notes := dispatcher.notes(spec)) != notes_seen:
            origin, notes_seen = origin | origin_of(spec, notes), len(notes)
        origin |= environment_of(setup, outcome.record)
        now = time.monotonic()
        journal.add(outcome, origin, now - clock)
        clock = now
    outcomes = map(_without_usual_cpu, journal.outcomes())
    write_trace(path, batch, setup, outcomes, origin, journal.seconds, list(journal.further))
    journal.path.unlink()
