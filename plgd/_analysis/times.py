"""Turns timing samples into times, each with how far a rerun may move it.

Errors here are logarithms, so 0.1 is about 10 %. docs/timing.md has the evidence for the constants.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plgd._core.status import NOT_REPLAYED
from plgd._store.measured import CellTimes, Times
from plgd._store.plan import PlannedCell
from plgd._store.records import RunRecord
from plgd._store.tables import FACTOR_WHEN_ALONE, FIRST_STEPS, OTHER_SEEDS, WHOLE

ERROR_WHEN_ALONE = math.log(FACTOR_WHEN_ALONE)
# No number of rounds in one process shows this error, such as where its arrays lie in memory.
_ERROR_OF_A_PROCESS = 0.06
_ERROR_OF_SCALING = 0.05
_CLEAR_SLOWING = math.log(1.3)  # Anything less is within the noise of the clock that shows it.
# This many standard errors cover the difference of two estimates 95 % of the time.
_COVERAGE = 2.0 * math.sqrt(2.0)


@dataclass(frozen=True)
class TimeEstimate:
    samples: CellTimes
    seconds: float  # The time of one round of all its samples.
    relative_error: float  # Against the other cells of its setting.
    error: float

    def timing_of(self, run: RunRecord) -> dict[str, Any]:
        """Return the columns that replace the time which the run took while it was solved."""
        samples = self.samples
        if run.status in NOT_REPLAYED:
            return {}
        rate, how = self.seconds / sum(samples.work), OTHER_SEEDS
        if not samples.whole:
            is_clear = abs(math.log(samples.slowing)) > _CLEAR_SLOWING
            rate, how = rate * (samples.slowing if is_clear else 1.0), FIRST_STEPS
        elif run.seed in samples.seeds:
            seconds, index = np.array(samples.seconds), samples.seeds.index(run.seed)
            share = np.median(seconds[:, index] / seconds.sum(axis=1))
            rate, how = self.seconds * share / samples.work[index], WHOLE
        return {"time_ms": 1e3 * rate * run.work, "timed": how, "cpu": samples.cpu}


def estimates_by_cell(cells: Sequence[PlannedCell], times: Times) -> dict[int, TimeEstimate]:
    """Return an estimate for each cell that was timed side by side with its setting's others."""
    by_setting: dict[str, dict[int, CellTimes]] = defaultdict(dict)
    for index, cell in enumerate(cells):
        if samples := times.cells.get(cell.first_trace):
            by_setting[cell.setting][index] = samples
    estimates: dict[int, TimeEstimate] = {}
    for timed in by_setting.values():
        estimates |= zip(timed, estimates_of(list(timed.values()), times.seconds), strict=True)
    return estimates


def _drift(window_seconds: float) -> float:
    """Return how far the machine's own speed may move, after it was watched for this long."""
    return 0.15 + 0.5 / math.sqrt(max(window_seconds, 1.0))


def estimates_of(cells: Sequence[CellTimes], window_seconds: float) -> list[TimeEstimate]:
    """Estimate the times of one setting's cells, which met the same load in each round.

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
        of_scaling = 0.0
        if not cell.whole:
            of_scaling = _ERROR_OF_SCALING + min(abs(math.log(cell.slowing)), _CLEAR_SLOWING)
        relative = math.hypot(_ERROR_OF_A_PROCESS, _COVERAGE * of_median, of_scaling)
        error = math.hypot(relative, _drift(window_seconds))
        estimates.append(TimeEstimate(cell, math.exp(levels[index]), relative, error))
    return estimates


def time_verdicts(cells: pd.DataFrame) -> pd.DataFrame:
    """Compare the times on each setting, and say which cannot be told apart.

    `cells` has the columns `setting`, `solver`, `time`, `error`, `relative_error` and `ranked`.
    """
    ratio, ratio_error = np.full((2, len(cells)), math.nan)
    ties = [""] * len(cells)
    logs = np.log(cells["time"].where(cells["ranked"] & (cells["time"] > 0)).to_numpy(float))
    errors, solvers = cells["relative_error"].to_numpy(float), cells["solver"].to_numpy()
    for rows in cells.groupby("setting", sort=False).indices.values():
        rows = rows[np.isfinite(logs[rows])]
        for row in rows:
            fastest = rows[np.argmin(logs[rows])]
            ratio[row] = math.exp(logs[row] - logs[fastest])
            ratio_error[row] = 0.0 if row == fastest else math.hypot(errors[row], errors[fastest])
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
