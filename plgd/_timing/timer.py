"""Runs the rounds of timing, within a share of the time that the study took."""

import math
import random
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from plgd._run.runner import Replay, TimingSample
from plgd._store.measured import Times, write_times
from plgd._store.plan import Plan
from plgd._store.trace import this_machine
from plgd._timing.allowance import MOST_TIMING_MB, most_timing_seconds
from plgd._timing.turns import CellToTime, Turn
from plgd._workers.dispatch import Dispatcher
from plgd._workers.worker import Failure

_FEWEST_ROUNDS, _PLANNED_ROUNDS, _MOST_ROUNDS = 3, 24, 40
_SHORTEST_TURN_SECONDS = 0.002
_SHORTEST_TIMING_SECONDS = 0.5
_REST_OF_STUDY_SECONDS = 6.0  # Snakemake, the analysis and the report take about this long.
_SHARE_USED = 0.8  # The rest is a margin, since the study's length is only estimated.


def retime(folder: Path, plan: Plan, seconds_to_start: float = 0.0) -> None:
    """Write times.json. The time that this process took to start counts against its allowance."""
    started = time.monotonic() - seconds_to_start
    cells = [CellToTime(folder, cell) for cell in plan.cells]
    by_setting = defaultdict(list)
    for planned, cell in zip(plan.cells, cells, strict=True):
        if cell.runs:
            by_setting[planned.setting].append(cell)
    seconds = _allowance(cells, plan.timing_share) - (time.monotonic() - started)
    with Dispatcher(keep_problems=True) as dispatcher:
        timer = _Timer(dispatcher, max(seconds, _SHORTEST_TIMING_SECONDS))
        timer.admit(list(by_setting.values()))
        rounds = _MOST_ROUNDS if plan.asks_about_time else _FEWEST_ROUNDS
        write_times(folder, timer.run_rounds(rounds))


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
    def __init__(self, dispatcher: Dispatcher, seconds: float) -> None:
        self._dispatcher, self._deadline = dispatcher, time.monotonic() + seconds
        self._settings: list[list[CellToTime]] = []
        self._turns: dict[CellToTime, Turn] = {}

    def _seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def admit(self, settings: list[list[CellToTime]]) -> None:
        """Prepare whole settings, while time and memory allow the fewest rounds of them."""
        cells = [cell for setting in settings for cell in setting]
        turn_seconds = _turn_seconds(cells, self._seconds_left() / _PLANNED_ROUNDS)
        round_seconds, built, most_megabytes = 0.0, set[str](), math.inf

        def seconds_of(setting: list[CellToTime]) -> float:
            return sum(cell.turn(turn_seconds).expected_seconds for cell in setting)

        def fits(setting: list[CellToTime], building: float = 0.0) -> bool:
            rounds = _FEWEST_ROUNDS * (round_seconds + seconds_of(setting))
            return rounds + building <= self._seconds_left()

        for setting in settings:
            problem, left = repr(setting[0].spec.problem), self._seconds_left()
            if not fits(setting, 0.0 if problem in built else setting[0].seconds_to_build):
                continue
            ready = [cell for cell in setting if self._prepare(cell)]
            if not built:  # The first setting paid for imports that serve them all.
                least = min(left, max(_SHORTEST_TIMING_SECONDS, _FEWEST_ROUNDS * seconds_of(ready)))
                self._deadline = max(self._deadline, time.monotonic() + 1.01 * least)
                most_megabytes = self._dispatcher.megabytes() + MOST_TIMING_MB
            built.add(problem)
            if fits(ready):  # Preparing them has shown what it takes to start each run.
                self._settings.append(ready)
                self._turns |= {cell: cell.turn(turn_seconds) for cell in ready}
                round_seconds += seconds_of(ready)
            if self._dispatcher.megabytes() > most_megabytes:
                break

    def run_rounds(self, most: int) -> Times:
        shuffler, round_seconds, started = random.Random(0), 0.0, time.monotonic()
        for rounds_done in range(most):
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
        setup = self._dispatcher.prepare(cell.spec)
        if isinstance(setup, Failure) or setup.not_compiled_because:
            return False
        started = time.monotonic()
        if not self._replay(cell, Replay(cell.runs[0].seed, steps=0)):
            return False
        if cell.spec.user_files:
            cell.seconds_to_start_a_run = time.monotonic() - started
        return True

    def _take_turn(self, cell: CellToTime) -> None:
        turn, found = self._turns[cell], []
        for replay in turn.replays * turn.repeats:
            if not (sample := self._replay(cell, replay)):
                del self._turns[cell]
                return
            found.append(sample)
        count, times = len(turn.replays), turn.times
        samples = [min(found[index::count]) for index in range(count)]
        times.cpu, times.work = this_machine().cpu, times.work or [s.work for s in samples]
        # Code that does not repeat does other work each time, so it is scaled to the first round's.
        pairs = zip(samples, times.work, strict=True)
        times.seconds.append([sample.seconds * work / sample.work for sample, work in pairs])

    def _replay(self, cell: CellToTime, replay: Replay) -> TimingSample | None:
        """Return None on a failure. The cell then keeps the times that were taken while solving."""
        if isinstance(answer := self._dispatcher.replay(cell.spec, replay), Failure):
            print(f"{cell.name} was not timed: {answer.message}", file=sys.stderr)
            return None
        return answer
