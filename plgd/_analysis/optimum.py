"""Finds each problem's f*: the one that is given, or else the least value that anything found."""

import math
from typing import NamedTuple

import numpy as np

from plgd._analysis.sources import Sources
from plgd._store.journal import Journal
from plgd._store.plan import PlannedCell
from plgd._store.tables import GIVEN, REFERENCE, RUNS, UNBOUNDED
from plgd._store.trace import Trace


class Optimum(NamedTuple):
    value: float = math.nan
    source: str = ""

    @property
    def is_final(self) -> bool:
        """Whether it stands even if some run finds a lower value."""
        return self.source in (GIVEN, UNBOUNDED)


def optima_of(sources: Sources) -> dict[str, Optimum]:
    """Return them by `PlannedCell.optimum_key`. A problem that could not be built has none."""
    optima: dict[str, Optimum] = {}
    for key, reference in sources.references.items():
        if reference.unbounded:
            optima[key] = Optimum(math.nan, UNBOUNDED)
        elif math.isfinite(reference.f):
            optima[key] = Optimum(reference.f, REFERENCE)
    for cell in sources.plan.cells:
        for name, batch_digest in cell.traces.items():
            if not optima.get(cell.problem_key, Optimum()).is_final:
                with sources.open(name, batch_digest) as trace:
                    _update(optima, cell, trace)
    return optima


def _update(optima: dict[str, Optimum], cell: PlannedCell, trace: Trace | Journal) -> None:
    footer = trace.footer
    info = footer.setup.info
    keys = {run.seed: cell.optimum_key(run.seed, info.by_seed) for run in footer.runs}
    for run in footer.runs:
        if (given := info.f_star if run.f_star is None else run.f_star) is not None:
            optima[keys[run.seed]] = Optimum(given, GIVEN)
    open_keys = {seed: key for seed, key in keys.items() if not optima.get(key, Optimum()).is_final}
    if not open_keys:
        return
    for steps in trace.steps_by_run(["f"]):
        if key := open_keys.get(steps["seed"][0]):
            least = float(steps["f"].min(initial=math.inf, where=np.isfinite(steps["f"])))
            if least < optima.get(key, Optimum(math.inf)).value:
                optima[key] = Optimum(least, RUNS)
