"""Turns laps into times, each with what a rerun may change. docs/timing.md has the evidence.

Errors here are logarithms: 0.1 is about 10 %.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plgd._core.status import NOT_REPLAYED
from plgd._run.runner import work_of
from plgd._store.times import Timed

# How a run's time was taken.
WHOLE, BY_OTHER_SEEDS, BY_PART, ALONE = "whole", "other_seeds", "first_steps", "alone"
SCALED = (BY_OTHER_SEEDS, BY_PART)
ERROR_ALONE = math.log(2.2)  # the most that ratios of such times were seen to move
# What no number of rounds in one process shows: where its arrays happen to lie, for one.
_ERROR_OF_A_PROCESS = 0.06
_ERROR_OF_SCALING = 0.05
_CLEAR_SLOWING = math.log(1.3)  # less is within the noise of the clock that shows it
_COVERAGE = 2.0 * math.sqrt(2.0)  # standard errors: 95 % of the difference of two estimates


@dataclass(frozen=True)
class Estimate:
    timed: Timed
    seconds: float  # of all its laps together
    relative_error: float  # against the others on its setting
    error: float

    def timing_of(self, run: dict[str, Any]) -> dict[str, Any]:
        """What replaces the time that a run took while it was solved."""
        timed = self.timed
        if run["status"] in NOT_REPLAYED:
            return {}
        work, how = work_of(run["iterations"], run["f_evals"], run["grad_evals"]), BY_OTHER_SEEDS
        rate = self.seconds / sum(timed.work)
        if not timed.whole:
            clear = abs(math.log(timed.slowing)) > _CLEAR_SLOWING
            rate, how = rate * (timed.slowing if clear else 1.0), BY_PART
        elif run["seed"] in timed.seeds:
            laps, index = np.array(timed.seconds), timed.seeds.index(run["seed"])
            share = np.median(laps[:, index] / laps.sum(axis=1))
            rate, how = self.seconds * share / timed.work[index], WHOLE
        return {"time_ms": 1e3 * rate * work, "timed": how, "cpu": timed.cpu}


def _drift(window_seconds: float) -> float:
    """How far the machine's own speed may move, after it was watched for this long."""
    return 0.15 + 0.5 / math.sqrt(max(window_seconds, 1.0))


def estimates_of(cells: Sequence[Timed], window_seconds: float) -> list[Estimate]:
    """For the cells of one setting, whose turns in a round met the same load.

    The load of each round is taken out, which leaves the ratios. The quietest round then sets the
    level, since load only ever adds time.
    """
    logs = np.log([np.sum(cell.seconds, axis=1) for cell in cells])
    centred = logs - np.median(logs, axis=1, keepdims=True)
    load = np.median(centred, axis=0)
    levels = np.median(logs - load, axis=1) + load.min()
    estimates = []
    for index, cell in enumerate(cells):
        others = np.delete(centred, index, axis=0)
        apart = centred[index] - (np.median(others, axis=0) if len(others) else 0.0)
        deviation = np.ptp(np.quantile(apart, (0.16, 0.84))) / 2
        of_median = math.sqrt(math.pi / 2) * deviation / math.sqrt(max(apart.size - 2, 1))
        scaling = _ERROR_OF_SCALING + min(abs(math.log(cell.slowing)), _CLEAR_SLOWING)
        relative = math.hypot(
            _ERROR_OF_A_PROCESS, _COVERAGE * of_median, scaling * (not cell.whole)
        )
        error = math.hypot(relative, _drift(window_seconds))
        estimates.append(Estimate(cell, math.exp(levels[index]), relative, error))
    return estimates


def time_verdicts(cells: pd.DataFrame) -> pd.DataFrame:
    """From cells' `setting`, `solver`, `time`, `error`, `relative_error` and `ranked`."""
    ratio, ratio_error = np.full((2, len(cells)), math.nan)
    ties = [""] * len(cells)
    logs = np.log(cells["time"].where(cells["ranked"] & (cells["time"] > 0)).to_numpy(float))
    errors, solvers = cells["relative_error"].to_numpy(float), cells["solver"].to_numpy()
    for rows in cells.groupby("setting", sort=False).indices.values():
        rows = rows[np.isfinite(logs[rows])]
        for row in rows:
            fastest = rows[np.argmin(logs[rows])]
            ratio[row] = math.exp(logs[row] - logs[fastest])
            ratio_error[row] = math.hypot(errors[row], errors[fastest]) * (row != fastest)
            close = np.abs(logs[rows] - logs[row]) <= np.hypot(errors[rows], errors[row])
            ties[row] = "; ".join(solvers[rows[close & (rows != row)]])
    spread, ratio_spread = np.exp(cells["error"]), np.exp(ratio_error)
    return pd.DataFrame(
        {
            "time_ms_low": cells["time"] / spread,
            "time_ms_high": cells["time"] * spread,
            "time_ratio": ratio,
            "time_ratio_low": ratio / ratio_spread,
            "time_ratio_high": ratio * ratio_spread,
            "time_tied_with": ties,
        }
    )
