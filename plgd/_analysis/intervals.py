"""The ratio of two solvers' costs on the same cases, with its confidence interval.

The interval is Student's t on the log ratios, clustered by problem and by seed, with Bonferroni's
correction for all the comparisons that are made together. docs/verdicts.md gives the reasons.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from plgd._store.results import ROUNDING

_ERROR_RATE = 0.05


class MeanLog(NamedTuple):
    """The mean of some log ratios."""

    mean: float = math.nan
    # For each source of error, its variance and its degrees of freedom.
    errors: tuple[tuple[float, int], ...] = ()
    # An error that all the cases share, and that their spread cannot show, as that of a timing.
    margin: float = 0.0

    def ratio_and_interval(self, comparisons: int) -> list[float]:
        """The intervals of that many comparisons all cover the truth with a chance of 95 %.

        Each source gets its own quantile of t, as in Banerjee (1961). Pooled degrees of freedom
        cover too seldom with two or three seeds.
        """
        level = 1 - _ERROR_RATE / 2 / max(comparisons, 1)
        widths = [
            stdtrit(freedom, level) * math.sqrt(variance) for variance, freedom in self.errors
        ]
        half_width = math.hypot(*widths, self.margin) if widths else math.nan
        logs = self.mean, self.mean - half_width, self.mean + half_width
        return [math.exp(min(log, 700.0)) for log in logs]


def is_clear(low: float, high: float) -> bool:
    """Return whether an interval leaves out 1."""
    return high < 1 - ROUNDING or low > 1 + ROUNDING


def mean_of_units(logs: np.ndarray, from_failures: np.ndarray) -> MeanLog:
    """Return the mean of independent log ratios, given the part of each that failures make up.

    A few failures can all fall on one side by chance, which would leave no spread at all. So half
    a failure is added to each side, as Agresti and Min (2005) do for paired proportions.
    """
    mean, count = float(logs.mean()), len(logs)
    if count == 1:
        return MeanLog(mean)
    squares = np.square(logs - mean).sum() + np.square(from_failures).max()
    return MeanLog(mean, ((squares / (count * (count - 1)), count - 1),))


def _clustered_mean(
    logs: np.ndarray,
    from_failures: np.ndarray,
    units: np.ndarray,
    seeds: np.ndarray,
    seeds_given: int,
) -> MeanLog:
    """Return the mean in which each unit counts once, however many cases it has."""
    unit, seed = (np.unique(labels, return_inverse=True)[1] for labels in (units, seeds))
    sizes, seeds_used = np.bincount(unit), seed.max() + 1
    means = np.bincount(unit, logs) / sizes
    found = mean_of_units(means, np.bincount(unit, from_failures) / sizes)
    if not found.errors or seeds_given == 1:
        return found
    # A seed may favour one solver in all units at once, which their spread does not show.
    by_seed = np.bincount(seed, (logs - means[unit]) / (sizes[unit] * len(sizes)))
    # A seed on which neither solved anything speaks against a difference, as a tie would.
    squares = np.square(by_seed).sum() + (seeds_given - seeds_used) * (found.mean / seeds_used) ** 2
    variance = squares * seeds_given / (seeds_given - 1)
    return MeanLog(found.mean, (*found.errors, (variance, seeds_given - 1)))


@dataclass(frozen=True)
class Comparison:
    """One solver against a rival. The fields after the first are columns of pairs.csv."""

    log_ratio: MeanLog
    cases: int
    problems: int  # Those that entered the ratio.
    solved_by_both: int
    solver_alone: int
    rival_alone: int
    solved_by_neither: int
    penalty: float  # The ratio of a case that only the rival solved.

    def widened(self, margin: float) -> "Comparison":
        return replace(self, log_ratio=self.log_ratio._replace(margin=margin))

    def as_row(self, comparisons: int) -> dict[str, float]:
        ratio, low, high = self.log_ratio.ratio_and_interval(comparisons)
        # No mean of these ratios can lie beyond the penalty.
        low, high = np.clip([low, high], 1 / self.penalty, self.penalty).tolist()
        counts = {name: value for name, value in vars(self).items() if name != "log_ratio"}
        return {"ratio": ratio, "low": low, "high": high} | counts


class Cases(NamedTuple):
    """The labels of each case."""

    problem: np.ndarray  # All variants of a problem have one label.
    setting: np.ndarray
    seed: np.ndarray


def compare_costs(
    solver: np.ndarray, rival: np.ndarray, cases: Cases, penalty: float, repeatable: bool = False
) -> Comparison:
    """Compare costs by case. One is infinite if the case was not solved, and NaN if not given.

    No case's ratio counts as more than `penalty`, and a failure counts as exactly that, so failing
    never beats finishing. `repeatable` says that neither solver's runs depend on the seed.
    """
    given = ~np.isnan(solver) & ~np.isnan(rival)
    ours, theirs = given & np.isfinite(solver), given & np.isfinite(rival)
    both, used = ours & theirs, ours | theirs
    log_ratio, limit = MeanLog(), math.log(penalty)
    if used.any():
        logs = np.clip(np.log(solver[used]) - np.log(rival[used]), -limit, limit)
        # The units of evidence are the problems. If there is only one, they are its settings, and
        # if there is only one of those, its seeds.
        units = next((labels for labels in cases if len(np.unique(labels[given])) > 1), cases.seed)
        if units is cases.seed:
            log_ratio = mean_of_units(logs, np.where(both[used] | repeatable, 0.0, logs))
        else:
            from_failures, seeds_given = (
                np.where(both[used], 0.0, logs),
                len(np.unique(cases.seed[given])),
            )
            log_ratio = _clustered_mean(
                logs, from_failures, units[used], cases.seed[used], seeds_given
            )
    return Comparison(
        log_ratio,
        cases=int(given.sum()),
        problems=len(np.unique(cases.problem[used])),
        solved_by_both=int(both.sum()),
        solver_alone=int((ours & ~both).sum()),
        rival_alone=int((theirs & ~both).sum()),
        solved_by_neither=int((given & ~used).sum()),
        penalty=penalty,
    )
