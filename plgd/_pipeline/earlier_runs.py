"""Keeps the runs that a trace had before, and finds them again, as after an edit that is undone.

All batches of one spec share a folder, so the runs of other batches are found too, as before seeds
were added. A file's name gives its first and last seed.
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from plgd._core.errors import InputError
from plgd._core.status import Status
from plgd._provenance.origin import is_current
from plgd._store.journal import Journal
from plgd._store.paths import journal_of, previous_of
from plgd._store.records import Batch, Footer, Outcome
from plgd._store.trace import open_trace, read_footer

_NAME = re.compile(r"\.?(seeds-(\d+)-(\d+)(-[0-9a-f]+)?)\.(parquet|forced\.parquet|journal)")


def batches_beside(trace: Path, seeds: Sequence[float] = (0, math.inf)) -> list[Path]:
    """Return the trace's path of each batch that has left a file, and may share these seeds."""
    files = (*trace.parent.glob("*"), *previous_of(trace).parent.glob("*"))
    names = filter(None, (_NAME.fullmatch(file.name) for file in files))
    stems = {own[1] for own in names if int(own[2]) <= seeds[-1] and int(own[3]) >= seeds[0]}
    return [trace.with_name(f"{stem}.parquet") for stem in sorted(stems)]


def earlier_runs(trace: Path, batch: Batch) -> Iterator[tuple[Outcome, Footer]]:
    """Yield each up-to-date run of the batch's seeds, with the footer of the file that holds it."""
    wanted, batches = set(batch.seeds), batches_beside(trace, batch.seeds)
    others = [other for other in batches if other != trace]
    sources: list[Path | Journal] = [*others, *map(Journal, others), *map(previous_of, batches)]
    for found in sources:
        # Whatever cannot be read is simply solved again.
        with suppress(InputError, OSError, ValueError, KeyError), ExitStack() as files:
            source = files.enter_context(open_trace(found)) if isinstance(found, Path) else found
            footer = source.footer
            is_same_but_for_seeds = (
                replace(batch, seeds=footer.seeds).digest() == footer.batch_digest
            )
            if is_same_but_for_seeds and is_current(footer.origin):
                for outcome in source.outcomes():
                    if outcome.record.seed in wanted:
                        wanted.remove(outcome.record.seed)
                        yield outcome, footer


def set_aside(trace: Path, forced: bool = False) -> None:
    """Make the trace the previous version, unless that one has more finished runs."""
    versions = [
        own for own in (trace, previous_of(trace), previous_of(trace, True)) if own.exists()
    ]
    finished = {version: _finished_runs(version) for version in versions}
    best = max(versions, key=finished.__getitem__, default=trace)
    for version in versions:
        if version != best or not finished[version]:
            version.unlink(missing_ok=True)
    if finished.get(best) and (best == trace or forced):
        (kept := previous_of(trace, forced)).parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):  # The job of a neighbouring batch has moved it.
            best.replace(kept)


def force_out(trace: Path, batch: Batch, since: float) -> None:
    """See that no run of these seeds from before that time is ever used again."""
    for other in batches_beside(trace, batch.seeds):
        set_aside(other, forced=True)
        with suppress(FileNotFoundError):
            if (journal := journal_of(other)).stat().st_mtime < since:
                journal.unlink()


def _finished_runs(trace: Path) -> int:
    with suppress(InputError):
        faults = (Status.ERROR.stored, Status.HUNG.stored)
        return sum(run.status not in faults for run in read_footer(trace).runs)
    return 0
