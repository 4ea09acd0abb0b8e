"""Runs the rounds of timing, within a share of the time that the study took."""

import math
import random
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from plgd._store.measured import Times, write_times
from plgd._store.plan import Plan
from plgd._store.trace import this_machine
from plgd._timing.allowance import MOST_TIMING_MB, most_timing_seconds
from plgd._timing.turns import CellToTime, Turn
from plgd._workers.worker import Failure, Worker

_FEWEST_ROUNDS, _PLANNED_ROUNDS, _MOST_ROUNDS = 3, 24, 40
_SHORTEST_TURN_SECONDS = 0.002
_SECONDS_PER_REQUEST = 3e-4
_SHORTEST_TIMING_SECONDS = 0.5
_REST_OF_STUDY_SECONDS = 6.0  # Snakemake, the analysis and the report take about this long.
_SHARE_USED = 0.8  # The rest is a margin, since the study's length is only estimated.


def retime(folder: Path, plan: Plan, worker: Worker, seconds_to_start: float = 0.0) -> None:
    """Write times.json. The time that this process took to start counts against its allowance."""
    started = time.monotonic() - seconds_to_start
    cells = [CellToTime(folder, cell) for cell in plan.cells]
    by_setting = defaultdict(list)
    for planned, cell in zip(plan.cells, cells, strict=True):
        if cell.runs:
            by_setting[planned.setting].append(cell)
    seconds = _allowance(cells, plan.timing_share) - (time.monotonic() - started)
    timer = _Timer(worker, max(seconds, _SHORTEST_TIMING_SECONDS))
    timer.admit(list(by_setting.values()))
    write_times(folder, timer.run_rounds())


def _allowance(cells: list[CellToTime], share: float) -> float:
    """Return that share of the time that the study takes when it has all of a machine's cores."""
    solving = sum(cell.seconds_on_all_cores for cell in cells)
    solving = max(solving, *(cell.longest_job_seconds for cell in cells))
    return min(_SHARE_USED * share * (solving + _REST_OF_STUDY_SECONDS), most_timing_seconds(share))


def _turn_seconds(cells: list[CellToTime], round_seconds: float) -> float:
    """Return the longest turn at which a round fits. Long cells share what short ones leave."""
    needs = np.sort([cell.seconds_in_full() for cell in cells])
    shares = (round_seconds - np.cumsum(needs) + needs) / np.arange(len(needs), 0, -1)
    return max(float(shares.max(initial=0.0)), _SHORTEST_TURN_SECONDS)


class _Timer:
    def __init__(self, worker: Worker, seconds: float) -> None:
        self._worker, self._deadline = worker, time.monotonic() + seconds
        self._settings: list[list[CellToTime]] = []
        self._turns: dict[CellToTime, Turn] = {}

    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def admit(self, settings: list[list[CellToTime]]) -> None:
        """Prepare whole settings, while time and memory allow the fewest rounds of them."""
        cells = [cell for setting in settings for cell in setting]
        turn_seconds = _turn_seconds(cells, self._seconds_left() / _PLANNED_ROUNDS)
        round_seconds, built, most_megabytes = 0.0, set(), math.inf
        for setting in settings:
            turns = {cell: cell.turn(turn_seconds) for cell in setting}
            added = sum(turn.expected_seconds + _SECONDS_PER_REQUEST for turn in turns.values())
            problem = repr(setting[0].spec.problem)
            building = 0.0 if problem in built else setting[0].seconds_to_build
            if _FEWEST_ROUNDS * (round_seconds + added) + building > self._seconds_left():
                continue
            ready = [cell for cell in setting if self._prepare(cell)]
            self._settings.append(ready)
            self._turns |= {cell: turns[cell] for cell in ready}
            built.add(problem)
            round_seconds += added
            if len(self._settings) == 1:  # The first setting paid for imports that serve them all.
                self._deadline = max(self._deadline, time.monotonic() + _SHORTEST_TIMING_SECONDS)
                most_megabytes = self._worker.megabytes() + MOST_TIMING_MB
            if self._worker.megabytes() > most_megabytes:
                break

    def run_rounds(self) -> Times:
        shuffler, round_seconds, started = random.Random(0), 0.0, time.monotonic()
        for rounds_done in range(_MOST_ROUNDS):
            if rounds_done >= _FEWEST_ROUNDS and round_seconds > self._seconds_left():
                break
            round_started = time.monotonic()
            for setting in self._settings:
                # No solver should always follow the same one, whose data would fill the caches.
                for cell in shuffler.sample(setting, len(setting)):
                    if cell in self._turns:
                        self._take_turn(cell)
            round_seconds = time.monotonic() - round_started
        cells = {cell.name: turn.times for cell, turn in self._turns.items()}
        return Times(cells, time.monotonic() - started)

    def _prepare(self, cell: CellToTime) -> bool:
        """Return whether the cell can be run here as it was when it was solved."""
        setup = self._call(cell, "prepare", cell.runs[0].seed)
        return setup is not None and setup.compiled == cell.spec.mode.compiled

    def _take_turn(self, cell: CellToTime) -> None:
        turn = self._turns[cell]
        if not (samples := self._call(cell, "replay", turn.replays, turn.repeats)):
            del self._turns[cell]
            return
        times = turn.times
        times.cpu, times.work = this_machine().cpu, times.work or [s.work for s in samples]
        # Code that does not repeat does other work each time, so it is scaled to the first round's.
        pairs = zip(samples, times.work, strict=True)
        times.seconds.append([sample.seconds * work / sample.work for sample, work in pairs])

    def _call(self, cell: CellToTime, method: str, *arguments: Any) -> Any:
        """Return None on a failure. The cell then keeps the times that were taken while solving."""
        answer = self._worker.call(cell.spec.criteria.max_seconds, method, cell.spec, *arguments)
        printed = self._worker.read_output()
        if isinstance(answer, Failure):
            print(f"{cell.name} was not timed: {answer.message}\n{printed}", file=sys.stderr)
            return None
        return answer
