"""The ratio of two solvers' costs on the same cases, with its 95 % interval."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

_RESAMPLES = 2000
_MOST_GROUPS = 1000  # More are merged, which keeps the variance and bounds the memory.
_LEAST_PENALTY = 10.0


class Ratio(NamedTuple):
    ratio: float
    low: float
    high: float
    cases: int
    problems: int  # Those that entered the ratio.
    solved_by_both: int
    solver_alone: int
    rival_alone: int
    solved_by_neither: int
    penalty: float  # The ratio of a case that only the rival solved.

    def inverted(self) -> "Ratio":
        swapped = self._replace(solver_alone=self.rival_alone, rival_alone=self.solver_alone)
        return swapped._replace(ratio=1 / self.ratio, low=1 / self.high, high=1 / self.low)


@lru_cache(8)
def _draws(groups: int) -> np.ndarray:
    """Return how often each resample draws each group. It is seeded, so that a report repeats."""
    chances = np.full(groups, 1 / groups)
    return np.random.default_rng(groups).multinomial(groups, chances, _RESAMPLES).astype(float)


def _standard_error(logs: np.ndarray, labels: np.ndarray) -> tuple[float, int]:
    """Return the standard error of the mean, by resampling whole groups, and their number."""
    groups = np.unique(labels, return_inverse=True)[1] % _MOST_GROUPS
    sums, sizes = np.bincount(groups, logs), np.bincount(groups)
    if (count := len(sizes)) == 1:
        return math.nan, 1
    means = (_draws(count) @ sums) / (_draws(count) @ sizes)
    return float(means.std()) * math.sqrt(count / (count - 1)), count


def _half_width(logs: np.ndarray, problems: np.ndarray, seeds: np.ndarray) -> tuple[float, int]:
    """Resamples problems, and seeds, and keeps the wider interval.

    Problems' means already vary with their seeds, so resampling one within the other would count
    that twice. Percentiles of a few groups are too narrow, so Student's t gives the width.
    """
    by_problem, problem_count = _standard_error(logs, problems)
    by_seed, seed_count = _standard_error(logs, seeds)
    freedom = seed_count - 1 if problem_count == 1 else max(len(logs) - problem_count, 1)
    widths = by_problem * stdtrit(problem_count - 1, 0.975), by_seed * stdtrit(freedom, 0.975)
    return float(np.fmax(*widths)), problem_count


def ratio_of(
    solver: np.ndarray, rival: np.ndarray, problems: np.ndarray, seeds: np.ndarray
) -> Ratio:
    """Compare costs by case. One is infinite if the case was not solved, and NaN if not given.

    A case that only one solved counts as worse than any that both did, so failing never pays.
    """
    given = ~np.isnan(solver) & ~np.isnan(rival)
    ours, theirs = given & np.isfinite(solver), given & np.isfinite(rival)
    both, used = ours & theirs, ours | theirs
    logs = np.zeros(len(solver))
    logs[both] = np.log(solver[both] / rival[both])
    penalty = max(_LEAST_PENALTY, 2.0 * math.exp(np.abs(logs).max(initial=0.0)))
    logs += math.log(penalty) * (theirs.astype(float) - ours)
    mean, half, count = math.nan, math.nan, 0
    if used.any():
        mean = float(logs[used].mean())
        half, count = _half_width(logs[used], problems[used], seeds[used])
    ends = np.exp(np.clip([mean, mean - half, mean + half], -700, 700)).tolist()
    tallies = [int(mask.sum()) for mask in (both, ours & ~both, theirs & ~both, given & ~used)]
    return Ratio._make([*ends, int(given.sum()), count, *tallies, penalty])
