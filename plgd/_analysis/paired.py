"""Compares two solvers on the same cases. docs/verdicts.md gives the reasons for the method.

Each run has a score, such as the logarithm of its cost, and lower is better. A run that did not
solve its case scores +∞, so it ranks last, and no size is made up for it. A cost of 0 scores −∞.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr, ndtr, stdtr, stdtrit

from plgd._store.results import ROUNDING

_ERROR_RATE = 0.05
_MOST_EXACT = 50  # With more units, the signed-rank statistic is taken to be normal.


class Cases(NamedTuple):
    """The labels of each case, which are small whole numbers."""

    problem: np.ndarray  # All variants of a problem have one label.
    seed: np.ndarray


@dataclass(frozen=True)
class Comparison:
    """One solver against a rival."""

    lead: int  # It is 1 if the solver is clearly ahead, −1 if the rival is, and otherwise 0.
    # The mean of its score minus the rival's, where both solved, and the ends of its interval.
    difference: tuple[float, float, float]
    counts: dict[str, int]  # By the names in `COUNTS`.

    def reversed(self) -> "Comparison":
        """Return the rival against the solver."""
        (mean, low, high), counts = self.difference, dict(self.counts)
        for ours, theirs in ("solver_alone", "rival_alone"), ("wins", "losses"):
            counts[ours], counts[theirs] = counts[theirs], counts[ours]
        return Comparison(-self.lead, (-mean, -high, -low), counts)

    @property
    def ratio(self) -> dict[str, float]:
        """The ratio with its interval, where the scores are logarithms."""
        with np.errstate(over="ignore"):
            return dict(zip(RATIO, np.exp(self.difference).tolist(), strict=True))


RATIO = ("ratio", "low", "high")
COUNTS = (
    *("cases", "problems", "solved_by_both", "solver_alone", "rival_alone", "solved_by_neither"),
    *("wins", "losses"),
)


def log_scores(values: Any) -> Any:
    """Take an array or a Series."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def compare(
    ours: np.ndarray,
    theirs: np.ndarray,
    rivals: int,
    cases: Cases | None = None,
    margin: float = 0.0,
    repeatable: bool = False,
) -> Comparison:
    """Compare scores by case. NaN stands for a case that a solver was not given.

    A solver is put behind any of its `rivals` by chance in at most 5 % of studies. Without `cases`,
    the scores are the seeds of one setting. `margin` is an error that all the cases share, as that
    of a timing. `repeatable` says that neither solver's runs depend on the seed.
    """
    given = ~np.isnan(ours) & ~np.isnan(theirs)
    ours, theirs = ours[given], theirs[given]
    problems, seeds = np.zeros(len(ours), int), np.arange(len(ours))
    if cases:
        problems, seeds = (labels[given].astype(int) for labels in cases)
    # The settings of a problem share each seed's start, so together they are one unit. Seeds that
    # all give the same run add no evidence, but more than one shows that there is no chance in it.
    is_certain = repeatable and len(np.unique(seeds)) > 1
    units = problems * (seeds.max(initial=0) + 1) + seeds * (not is_certain)
    units = np.unique(units, return_inverse=True)[1]

    we_solve, they_solve = ours < math.inf, theirs < math.inf
    both, neither = we_solve & they_solve, ~we_solve & ~they_solve
    differences = np.subtract(ours, theirs, out=np.zeros(len(ours)), where=ours != theirs)
    differences[np.abs(differences) <= ROUNDING] = 0.0
    differences[neither] = math.nan
    level, rounding = _ERROR_RATE / max(rivals, 1), _rounding_variance(ours[both], theirs[both])

    def is_ahead(own: np.ndarray, missed: np.ndarray) -> bool:
        """`missed` is ∞ where only this solver missed, and −∞ where only the other did."""
        by_unit, misses = _combined(own, units), _combined(missed, units)
        fewer, more = (misses > 0).sum(), (misses < 0).sum()
        if not (by_unit < 0).any() or (fewer and bdtr(more, fewer + more, 0.5) <= _ERROR_RATE / 2):
            return False
        if not (is_certain or _is_negative(by_unit, level, rounding)):
            return False
        # A few problems that suit it, each with many seeds, must not speak for all the others.
        by_problem = _medians(by_unit, problems[np.unique(units, return_index=True)[1]])
        # Where no test was needed, a mean must not hide a setting that is certainly lost.
        wins_all = (by_problem < 0).all() and not (is_certain and (own > 0).any())
        return bool(wins_all) or _is_negative(by_problem, level, rounding)

    missed = np.select([they_solve & ~both, we_solve & ~both], [math.inf, -math.inf])
    counts = (
        *(len(ours), len(np.unique(problems[both]))),
        *(both.sum(), (missed < 0).sum(), (missed > 0).sum(), neither.sum()),
        *((differences < 0).sum(), (differences > 0).sum()),
    )
    mean, half_width = _mean_and_half_width(
        differences[both], units[both], problems[both], level, None if is_certain else rounding
    )
    return Comparison(
        is_ahead(margin + differences, missed) - is_ahead(margin - differences, -missed),
        (mean, mean - half_width - margin, mean + half_width + margin),
        dict(zip(COUNTS, map(int, counts), strict=True)),
    )


def _combined(differences: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return a difference for each label. The infinite ones decide it, or else the others' mean."""
    labels = np.unique(labels, return_inverse=True)[1]
    finite, infinite = np.isfinite(differences), np.isinf(differences)
    balance = np.bincount(labels, np.where(infinite, np.sign(differences), 0.0))
    with np.errstate(invalid="ignore"):  # It is NaN where neither solver solved anything.
        means = np.bincount(labels, np.where(finite, differences, 0)) / np.bincount(labels, finite)
        return np.where(balance == 0, means, balance * math.inf)


def _medians(differences: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return one for each label that has a difference. The arctangent lets −∞ and ∞ cancel."""
    known = ~np.isnan(differences)
    bounded, labels = np.arctan(differences[known]), labels[known]
    medians = np.array([np.median(bounded[labels == label]) for label in np.unique(labels)])
    return np.where(np.abs(medians) == math.pi / 2, np.copysign(math.inf, medians), np.tan(medians))


def _is_negative(differences: np.ndarray, level: float, rounding: float) -> bool:
    """Apply Wilcoxon's signed-rank test, or the t-test if there are too few units for that."""
    if 0.5 ** len(differences) <= level:
        return signed_rank_p(np.where(np.isnan(differences), 0.0, differences)) <= level
    if np.isneginf(differences).all():
        # Equal solvers that solve a share p give this with a chance of p(1 − p) ≤ ¼ in each unit.
        return 0.25 ** len(differences) <= level
    # The t-test cannot see a unit that only the rival solved, so giving up would be rewarded.
    finite = differences[np.isfinite(differences)]
    if len(finite) < 2 or np.isposinf(differences).any():
        return False
    error = math.sqrt(max(finite.var(ddof=1), rounding, ROUNDING**2) / len(finite))
    return bool(stdtr(len(finite) - 1, finite.mean() / error) <= level / 2)


def signed_rank_p(differences: np.ndarray) -> float:
    """Return the one-sided p-value for a negative centre, with zeros ranked as Pratt does."""
    _, index, ties = np.unique(np.abs(differences), return_inverse=True, return_counts=True)
    ranks = (2 * ties.cumsum() - ties + 1)[index]  # They are doubled, to be whole numbers.
    observed, ranks = ranks[differences > 0].sum(), ranks[differences != 0]
    if len(ranks) > _MOST_EXACT:
        return float(ndtr((2 * observed - ranks.sum()) / np.linalg.norm(ranks)))
    # The chance of each sum up to the observed one, if each rank is in it with a chance of ½.
    chances = np.zeros(observed + 1)
    chances[0] = 1.0
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
    return float(chances.sum()) * 0.5 ** len(ranks)


def _rounding_variance(ours: np.ndarray, theirs: np.ndarray) -> float:
    """Small counts can agree in a few seeds by chance, so they vary at least by their rounding."""
    with np.errstate(over="ignore"):
        costs = np.exp(np.concatenate([ours, theirs]))
    costs = costs[(costs > 0) & (costs < math.inf)]
    are_counts = len(costs) and np.allclose(costs, costs.round(), rtol=ROUNDING, atol=0)
    return float(np.mean(costs**-2.0)) / 6 if are_counts else 0.0


def _mean_and_half_width(
    differences: np.ndarray,
    units: np.ndarray,
    problems: np.ndarray,
    level: float,
    rounding: float | None,
) -> tuple[float, float]:
    """Each problem counts once. Without `rounding`, a single unit is known exactly."""
    if not (finite := np.isfinite(differences)).any():  # A cost of 0 has no ratio to another.
        return differences[0] if len(set(differences)) == 1 else math.nan, math.nan
    means = _combined(differences[finite], units[finite])
    problem = problems[finite][np.unique(units[finite], return_index=True)[1]]
    weights = 1 / np.bincount(problem)[problem] / len(np.unique(problem))
    mean, size = float(weights @ means), 1 / (weights @ weights)
    if len(means) == 1:
        return mean, 0.0 if rounding is None else math.nan
    variance = max(weights**2 @ (means - mean) ** 2 * size**2 / (size - 1), rounding or 0.0)
    return mean, float(stdtrit(size - 1, 1 - level / 2)) * math.sqrt(variance / size)


def mean_cost(costs: np.ndarray) -> float:
    """Return the geometric mean. Where a cost is 0 that would hide the others, so it is plain."""
    if not len(costs):
        return math.nan
    if not costs.all():
        return float(costs.mean())
    # It is taken relative to the first, so that equal costs give exactly that cost.
    return float(costs[0] * np.exp(np.log(costs / costs[0]).mean()))
