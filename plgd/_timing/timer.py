"""Takes the laps. In each round every cell has one short turn, so that all meet the same load."""

import random
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from plgd._store.formats import cpu_name
from plgd._store.times import Times, write_times
from plgd._study.resources import MOST_TIMING_MB, most_timing_seconds
from plgd._timing.subjects import Subject, Turn, subject_of
from plgd._workers.serve import Failure
from plgd._workers.worker import Worker

FEWEST_ROUNDS = 3
_PLANNED_ROUNDS = 24
_MOST_ROUNDS = 40
_SHORTEST_TURN = 0.002  # seconds
_SECONDS_PER_TURN = 3e-4  # to ask the worker
_REST_OF_STUDY_SECONDS = 8.0  # Snakemake, the tables and the figures
_MARGIN = 0.8  # of the share that is spent, since the study's length is only estimated
_LEAST_SECONDS = 0.5

Setting = dict[str, Subject]  # by first trace


def _budget(subjects: list[Subject], share: float) -> float:
    """A share of the time that the study takes when it has all of a machine's cores."""
    spread = sum(s.seconds_to_solve / s.cores for s in subjects)
    study = max(spread, *(s.longest_trace for s in subjects)) + _REST_OF_STUDY_SECONDS
    return min(_MARGIN * share * study, most_timing_seconds(share))


def _turn_seconds(subjects: list[Subject], round_seconds: float) -> float:
    """The longest turn at which a round fits. What short cells leave, the long ones share."""
    needs = np.sort([subject.seconds_in_full() for subject in subjects])
    shares = (round_seconds - np.cumsum(needs) + needs) / np.arange(len(needs), 0, -1)
    return max(float(shares.max(initial=0.0)), _SHORTEST_TURN)


class Timer:
    def __init__(self, worker: Worker, seconds: float) -> None:
        self.worker, self.deadline = worker, time.monotonic() + seconds
        self.subjects: Setting = {}
        self.turns: dict[str, Turn] = {}
        self.admitted: list[list[str]] = []

    def left(self) -> float:
        return self.deadline - time.monotonic()

    def _call(self, name: str, method: str, *arguments: Any) -> Any:
        """None if it fails. That cell then keeps the times that were taken while solving."""
        spec = self.subjects[name].spec
        answer = self.worker.call(spec.rules.max_seconds, method, spec, *arguments)
        printed = self.worker.printed()
        if isinstance(answer, Failure):
            print(f"{name} was not timed: {answer.message}\n{printed}", file=sys.stderr)
            return None
        return answer

    def _ready(self, name: str) -> bool:
        setup = self._call(name, "prepare", self.subjects[name].runs[0]["seed"])
        return setup is not None and setup.compiled == self.subjects[name].spec.rules.compiled

    def admit(self, settings: list[Setting]) -> None:
        """Sets up whole settings, while time and memory are left for `FEWEST_ROUNDS` of them."""
        everything = [subject for setting in settings for subject in setting.values()]
        turn = _turn_seconds(everything, self.left() / _PLANNED_ROUNDS)
        round_seconds, built, most_megabytes = 0.0, set(), float("inf")
        for setting in settings:
            turns = {name: subject.turn(turn) for name, subject in setting.items()}
            needed = round_seconds + sum(t.seconds + _SECONDS_PER_TURN for t in turns.values())
            first = next(iter(setting.values()))
            building = first.seconds_to_build * (repr(first.spec.problem) not in built)
            if FEWEST_ROUNDS * needed + building > self.left():
                continue
            self.subjects |= setting
            ready = [name for name in setting if self._ready(name)]
            self.turns |= {name: turns[name] for name in ready}
            self.admitted.append(ready)
            built.add(repr(first.spec.problem))
            round_seconds = needed
            if len(self.admitted) == 1:  # it paid for the imports, which serve them all
                self.deadline = max(self.deadline, time.monotonic() + _LEAST_SECONDS)
                most_megabytes = self.worker.megabytes() + MOST_TIMING_MB
            if self.worker.megabytes() > most_megabytes:
                break

    def run(self) -> float:
        """Returns how long the rounds took."""
        order, seconds, first = random.Random(0), 0.0, time.monotonic()
        for done in range(_MOST_ROUNDS):
            if done >= FEWEST_ROUNDS and seconds > self.left():
                break
            started = time.monotonic()
            for names in self.admitted:
                # No solver always follows the same other one, whose data would fill the caches.
                for name in order.sample(names, len(names)):
                    self._take_turn(name)
            seconds = time.monotonic() - started
        return time.monotonic() - first

    def _take_turn(self, name: str) -> None:
        if turn := self.turns.get(name):
            if laps := self._call(name, "replay", turn.pieces, turn.repeats):
                # Code that does not repeat does other work each time; its laps are scaled to one.
                turn.timed.work = turn.timed.work or [lap.work for lap in laps]
                pairs = zip(laps, turn.timed.work, strict=True)
                turn.timed.seconds.append([lap.seconds * work / lap.work for lap, work in pairs])
                turn.timed.cpu = cpu_name()
            else:
                del self.turns[name]


def retime(folder: Path, plan: dict[str, Any], seconds_to_start: float = 0.0) -> None:
    started = time.monotonic() - seconds_to_start
    with Worker(for_timing=True) as worker:
        worker.start()  # it imports while the footers are read
        settings: dict[str, Setting] = defaultdict(dict)
        subjects = [subject_of(folder, cell) for cell in plan["cells"]]
        for cell, subject in zip(plan["cells"], subjects, strict=True):
            if subject.runs:
                settings[cell["columns"]["setting"]][next(iter(cell["traces"]))] = subject
        spent = time.monotonic() - started
        timer = Timer(worker, max(_budget(subjects, plan["timing_share"]) - spent, _LEAST_SECONDS))
        timer.admit(list(settings.values()))
        seconds = timer.run()
    write_times(folder, Times({name: turn.timed for name, turn in timer.turns.items()}, seconds))
