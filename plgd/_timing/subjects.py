"""What the timer knows of a cell from its traces, and which part of it fits a turn."""

import dataclasses
import itertools
import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plgd._core.status import NOT_REPLAYED
from plgd._run.runner import Piece, work_of
from plgd._spec.spec import Spec
from plgd._store.times import Timed
from plgd._store.trace import open_trace, runs_in

MOST_SEEDS = 11
_SECONDS_PER_LAP = 2e-4  # to assemble a run, off its clock
_MOST_REPEATS = 3
_FEWEST_STEPS = 5


@dataclass(frozen=True)
class Turn:
    """What is run of a cell in each round."""

    pieces: list[Piece]
    repeats: int
    seconds: float  # as expected
    timed: Timed


@dataclass(frozen=True)
class Subject:
    traces: list[Path]  # those that were read
    identity: str
    spec: Spec
    runs: list[dict[str, Any]]  # that can be replayed, the most typical first
    seconds_to_solve: float  # the whole cell
    longest_trace: float
    seconds_to_build: float
    cores: int

    def seconds_in_full(self) -> float:
        return _MOST_REPEATS * sum(map(_cost, self.runs))

    def turn(self, seconds: float) -> Turn:
        """As many whole runs as fit, or else the first steps of the most typical one."""
        costs = np.cumsum([_cost(run) for run in self.runs])
        count = max(1, int(np.searchsorted(costs, seconds, "right")))
        if costs[0] > seconds and self.runs[0]["iterations"] > 2 * _FEWEST_STEPS:
            return self._first_steps(seconds)
        seeds, cost = [run["seed"] for run in self.runs[:count]], float(costs[count - 1])
        repeats = min(max(int(seconds / cost), 1), _MOST_REPEATS)
        timed = Timed(self.identity, seeds, whole=True)
        return Turn(list(map(Piece, seeds)), repeats, repeats * cost, timed)

    def _first_steps(self, seconds: float) -> Turn:
        typical = self.runs[0]
        steps = max(int(typical["iterations"] * seconds / _cost(typical)), _FEWEST_STEPS)
        # Our own solvers' steps cost the same throughout. A user's may start or end slowly.
        slowing = self._slowing(steps) if self.spec.users_files() else 1.0
        timed = Timed(self.identity, [typical["seed"]], whole=False, slowing=slowing)
        cost = _cost(typical) * steps / typical["iterations"] / slowing
        return Turn([Piece(typical["seed"], steps)], 1, cost, timed)

    def _slowing(self, steps: int) -> float:
        seeds, ratios = {run["seed"] for run in self.runs}, []
        for path in self.traces:
            with open_trace(path) as (_, parquet):
                columns = ["step", "f_evals", "grad_evals", "time_ms"]
                runs = list(itertools.islice(runs_in(parquet, columns), MOST_SEEDS))
            for run in (run for run in runs if run["seed"][0] in seeds):
                rates = run["time_ms"] / work_of(run["step"], run["f_evals"], run["grad_evals"])
                early = rates[np.searchsorted(run["step"], steps, "right") - 1]
                ratios.append(rates[-1] / early if early > 0 else 1.0)
        return float(statistics.median(ratios or [1.0]))


def _cost(run: dict[str, Any]) -> float:
    return run["time_ms"] / 1e3 + _SECONDS_PER_LAP


def _work(run: dict[str, Any]) -> int:
    return work_of(run["iterations"], run["f_evals"], run["grad_evals"])


def subject_of(folder: Path, cell: dict[str, Any]) -> Subject:
    """Reads no more traces than it takes to have `MOST_SEEDS` runs."""
    footers, runs = {}, []
    for name in cell["traces"]:
        with open_trace(folder / name) as (footer, _):
            footers[folder / name] = footer
        runs += footer.runs
        if len(runs) >= MOST_SEEDS:
            break
    first, seconds = next(iter(footers.values())), [f.seconds for f in footers.values()]
    runs = [run for run in runs[:MOST_SEEDS] if run["status"] not in NOT_REPLAYED]
    usual = statistics.median_low(map(_work, runs)) if runs else 0
    spec = Spec.from_dict(cell["spec"])
    return Subject(
        list(footers),
        first.identity(),
        dataclasses.replace(spec, rules=dataclasses.replace(spec.rules, compiled=first.compiled)),
        sorted(runs, key=lambda run: abs(_work(run) - usual)),
        statistics.fmean(seconds) * len(cell["traces"]),
        max(seconds),
        first.seconds_to_build,
        first.machine["cores"] or 1,
    )
