"""Finds the runs of a batch that another batch has already made, as before seeds were added."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

from plgd._core.errors import InputError
from plgd._provenance.origin import is_current
from plgd._store.journal import Journal
from plgd._store.records import Batch, Footer, Outcome
from plgd._store.trace import Trace, open_trace


def earlier_runs(trace: Path, batch: Batch) -> Iterator[tuple[Outcome, Footer]]:
    """Yield each up-to-date run of the batch's seeds, with the footer of the file that holds it.

    All batches of one spec share a folder. A file's name gives its first and last seed.
    """
    wanted, folder = set(batch.seeds), trace.parent
    for path in sorted([*folder.glob("seeds-*.parquet"), *folder.glob(".seeds-*.journal")]):
        name = path.stem.removeprefix(".")
        # Whatever cannot be read is simply solved again.
        with suppress(InputError, OSError, ValueError, KeyError), ExitStack() as files:
            first, last = map(int, name.split("-")[1:3])
            if name == trace.stem or last < batch.seeds[0] or first > batch.seeds[-1]:
                continue
            source: Trace | Journal
            if path.suffix == ".journal":
                source = Journal(folder / f"{name}.parquet")
            else:
                source = files.enter_context(open_trace(path))
            footer = source.footer
            is_same_but_for_seeds = (
                replace(batch, seeds=footer.seeds).digest() == footer.batch_digest
            )
            if is_same_but_for_seeds and is_current(footer.origin):
                for outcome in source.outcomes():
                    if outcome.record.seed in wanted:
                        wanted.remove(outcome.record.seed)
                        yield outcome, footer
