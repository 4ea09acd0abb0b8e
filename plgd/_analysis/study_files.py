"""The files that the analysis reads: those of a finished study, or what there is so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from plgd._core.errors import InputError
from plgd._store.formats import NotMadeYet
from plgd._store.journal import Journal
from plgd._store.measured import Reference, Times, read_references, read_times
from plgd._store.plan import Plan, read_plan
from plgd._store.trace import Trace, open_trace


@dataclass(frozen=True)
class StudyFiles:
    folder: Path
    plan: Plan
    times: Times = field(default_factory=Times)
    references: dict[str, Reference] = field(default_factory=dict)
    journals: dict[str, Journal] = field(default_factory=dict)  # By the trace that they become.
    unfinished: str = ""  # What the study has yet to do.

    @classmethod
    def of_finished_study(cls, folder: Path) -> Self:
        plan = read_plan(folder)
        times = read_times(folder) if plan.timing_share else Times()
        return cls(folder, plan, times, read_references(folder))

    @classmethod
    def so_far(cls, folder: Path) -> Self:
        """Return the runs that have finished, whether their trace is written yet or not.

        Times and reference solves come after all runs, so any that exist are of earlier ones.
        """
        plan = read_plan(folder)
        whole, cells, journals, written = cls(folder, plan), [], {}, 0
        for cell in plan.cells:
            traces = {}
            for name, batch_digest in cell.traces.items():
                try:
                    with whole.open(name, batch_digest):
                        traces[name], written = batch_digest, written + 1
                except NotMadeYet:
                    if (journal := Journal(folder / name, batch_digest)).seeds:
                        traces[name], journals[name] = batch_digest, journal
            if traces:  # Variants with unequal seeds cannot be tuned fairly, so all are shown.
                cells.append(replace(cell, traces=traces, tuning_family="", tuned_over=()))
        if not cells:
            raise InputError(f"no run in {folder} has finished. Run snakemake to make them")
        total = sum(len(cell.traces) for cell in plan.cells)
        unfinished = f"{total - written:,} of its {total:,} batches of runs are not finished"
        if written == total:
            unfinished = "its runs are finished, but not yet timed side by side"
        return cls(folder, replace(plan, cells=cells), journals=journals, unfinished=unfinished)

    @contextmanager
    def open(self, name: str, batch_digest: str) -> Iterator[Trace | Journal]:
        if name in self.journals:
            yield self.journals[name]
            return
        with open_trace(self.folder / name) as trace:
            if trace.footer.batch_digest != batch_digest:
                raise NotMadeYet(
                    f"{self.folder / name} is out of date: other code, data or settings made it. "
                    "Run snakemake again"
                )
            yield trace
