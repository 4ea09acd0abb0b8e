"""The files that the analysis reads: those of a finished study, or what there is so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from plgd._store.formats import NotMadeYet
from plgd._store.journal import Journal
from plgd._store.measured import Reference, Times, read_references, read_times
from plgd._store.plan import Plan, read_plan
from plgd._store.trace import Trace, open_trace


@dataclass(frozen=True)
class Sources:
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

    @contextmanager
    def open(self, name: str, batch_digest: str) -> Iterator[Trace | Journal]:
        if name in self.journals:
            yield self.journals[name]
            return
        with open_trace(self.folder / name) as trace:
            if trace.footer.batch_digest != batch_digest:
                raise NotMadeYet(
                    f"{self.folder / name} is stale: other code, data or settings made it. "
                    "Run snakemake again"
                )
            yield trace
