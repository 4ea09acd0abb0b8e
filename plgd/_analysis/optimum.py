"""Finds each problem's f*: the one that is given, or else the least value that anything found."""

import math
from typing import NamedTuple

import numpy as np

from plgd._analysis.study_files import StudyFiles
from plgd._core.remaining_gap import COLUMNS_READ, remaining_gap
from plgd._store.journal import Journal
from plgd._store.plan import PlannedCell
from plgd._store.tables import GIVEN, REFERENCE, RUNS, UNBOUNDED
from plgd._store.trace import Trace

# Two values count as one if they differ by less than this share of the first gap.
_SAME_VALUE = 1e-10


class Optimum(NamedTuple):
    value: float = math.nan
    source: str = ""
    uncertainty: float = 0.0  # The true f* may be lower by this much.

    @property
    def is_final(self) -> bool:
        """Whether it stands even if some run finds a lower value."""
        return self.source in (GIVEN, UNBOUNDED)


class _LowestRun(NamedTuple):
    value: float = math.inf
    first_value: float = math.nan
    remaining_gap: float = 0.0


def optima_of(files: StudyFiles) -> dict[str, Optimum]:
    """Return them by `PlannedCell.optimum_key`. A problem that could not be built has none."""
    optima: dict[str, Optimum] = {}
    for key, reference in files.references.items():
        if reference.unbounded:
            optima[key] = Optimum(math.nan, UNBOUNDED)
        elif math.isfinite(reference.f):
            optima[key] = Optimum(reference.f, REFERENCE, reference.uncertainty or 0.0)
    lowest: dict[str, _LowestRun] = {}
    for cell in files.plan.cells:
        for name, batch_digest in cell.traces.items():
            if not optima.get(cell.problem_key, Optimum()).is_final:
                with files.open(name, batch_digest) as trace:
                    _read(trace, cell, optima, lowest)

    for key, run in lowest.items():
        known = optima.get(key, Optimum(math.inf))
        if not known.is_final and run.value < known.value:
            # A study from an earlier release keeps the verdicts that it had.
            is_old = (
                getattr(files.references.get(key), "uncertainty", None) is None
                and not files.unfinished
            )
            uncertainty = 0.0 if is_old else run.remaining_gap
            # If both found the same value, the one that was surer of it counts.
            if known.value - run.value <= _SAME_VALUE * (run.first_value - run.value):
                uncertainty = min(uncertainty, known.uncertainty)
            optima[key] = Optimum(run.value, RUNS, uncertainty)
    return optima


def _read(
    trace: Trace | Journal,
    cell: PlannedCell,
    optima: dict[str, Optimum],
    lowest: dict[str, _LowestRun],
) -> None:
    """Note each f* that the trace gives, and for the other problems the lowest run so far."""
    footer, open_runs = trace.footer, {}
    info = footer.setup.info
    for run in footer.runs:
        key = cell.optimum_key(run.seed, info.by_seed)
        if (given := info.f_star if run.f_star is None else run.f_star) is not None:
            optima[key] = Optimum(given, GIVEN)
        if not optima.get(key, Optimum()).is_final:
            open_runs[run.seed] = key, run
    if not open_runs:
        return
    for steps in trace.steps_by_run(list(COLUMNS_READ)):
        if steps["seed"][0] in open_runs:
            (key, run), values = open_runs[steps["seed"][0]], steps["f"]
            least = float(values.min(initial=math.inf, where=np.isfinite(values)))
            if least < lowest.get(key, _LowestRun()).value:
                lowest[key] = _LowestRun(least, run.first_f, remaining_gap(steps, run.status))
