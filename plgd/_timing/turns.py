"""What the traces say of a cell's runs, and which of them fit into a turn of a given length."""

import itertools
import statistics
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from plgd._core.status import NOT_REPLAYED
from plgd._run.runner import Replay
from plgd._store.measured import CellTimes
from plgd._store.plan import PlannedCell
from plgd._store.records import RunRecord, work_of
from plgd._store.trace import open_trace, read_footer

_MOST_SEEDS = 11
_SECONDS_TO_BUILD_A_RUN, _SECONDS_TO_FORK = 2e-4, 5e-3
_MOST_REPEATS = 3
_FEWEST_STEPS = 5


@dataclass(frozen=True)
class Turn:
    """What is repeated of a cell in each round, and the samples that this has given so far."""

    replays: list[Replay]
    repeats: int
    expected_seconds: float
    times: CellTimes


class CellToTime:
    def __init__(self, folder: Path, cell: PlannedCell) -> None:
        self.name, self._traces = cell.first_trace, list[Path]()
        footers, runs = [], list[RunRecord]()
        for name in cell.traces:
            if len(runs) < _MOST_SEEDS:
                self._traces.append(folder / name)
                footers.append(read_footer(folder / name))
                runs += footers[-1].runs
        runs = [run for run in runs[:_MOST_SEEDS] if run.status not in NOT_REPLAYED]
        usual_work = statistics.median_low(run.work for run in runs) if runs else 0
        # The most typical run comes first, since it may be the only one that there is time for.
        self.runs = sorted(runs, key=lambda run: abs(run.work - usual_work))

        first = footers[0]
        compiled = cell.spec.mode.compiled and not first.setup.not_compiled_because
        self.spec = replace(cell.spec, mode=replace(cell.spec.mode, compiled=compiled))
        self.seconds_to_build = first.setup.seconds_to_build
        self.longest_job_seconds = max(footer.seconds for footer in footers)
        seconds_to_solve = statistics.fmean(f.seconds for f in footers) * len(cell.traces)
        self.seconds_on_all_cores = seconds_to_solve / (first.machine.cores or 1)
        self._identity = first.identity
        self.seconds_to_start_a_run = _SECONDS_TO_BUILD_A_RUN
        if cell.spec.user_files:
            self.seconds_to_start_a_run = _SECONDS_TO_FORK

    def _seconds_to_replay(self, run: RunRecord) -> float:
        return run.time_ms / 1e3 + self.seconds_to_start_a_run

    def seconds_in_full(self) -> float:
        """Return the longest turn that the cell could use."""
        return _MOST_REPEATS * sum(map(self._seconds_to_replay, self.runs))

    def turn(self, seconds: float) -> Turn:
        """Return as many whole runs as fit, or else the first steps of the most typical one."""
        # Fewer steps would save little, and the start of a run would weigh on them.
        seconds = max(seconds, self.seconds_to_start_a_run + min(self.seconds_to_start_a_run, 0.1))
        totals = np.cumsum([self._seconds_to_replay(run) for run in self.runs])
        if totals[0] > seconds and self.runs[0].iterations > 2 * _FEWEST_STEPS:
            return self._first_steps(seconds)
        count = max(1, int(np.searchsorted(totals, seconds, "right")))
        seeds, total = [run.seed for run in self.runs[:count]], float(totals[count - 1])
        repeats = min(max(int(seconds / total), 1), _MOST_REPEATS)
        times = CellTimes(self._identity, seeds, whole=True)
        return Turn(list(map(Replay, seeds)), repeats, repeats * total, times)

    def _first_steps(self, seconds: float) -> Turn:
        run, to_start = self.runs[0], self.seconds_to_start_a_run
        steps = max(int(run.iterations * 1e3 * (seconds - to_start) / run.time_ms), _FEWEST_STEPS)
        # plgd's own steps cost the same throughout a run. A user's may start or end slowly.
        slowing = self._slowing_after(steps) if self.spec.user_files else 1.0
        times = CellTimes(self._identity, [run.seed], whole=False, slowing=slowing)
        expected = to_start + run.time_ms / 1e3 * steps / run.iterations / slowing
        return Turn([Replay(run.seed, steps)], 1, expected, times)

    def _slowing_after(self, steps: int) -> float:
        """Return the time per unit of work in whole runs, over that in their first steps."""
        seeds, ratios = {run.seed for run in self.runs}, []
        for path in self._traces:
            with open_trace(path) as trace:
                columns = ["step", "f_evals", "grad_evals", "time_ms"]
                runs = list(itertools.islice(trace.steps_by_run(columns), _MOST_SEEDS))
            for run in runs:
                if run["seed"][0] in seeds:
                    rates = run["time_ms"] / work_of(run["step"], run["f_evals"], run["grad_evals"])
                    early = rates[np.searchsorted(run["step"], steps, "right") - 1]
                    ratios.append(rates[-1] / early if early > 0 else 1.0)
        return float(statistics.median(ratios or [1.0]))
