"""Compares two solvers on the same cases. docs/verdicts.md gives the reasons for the method.

Each run has a score, such as the logarithm of its cost, and lower is better. A run that did not
solve its case scores +∞, so it ranks last, and no size is made up for it. A cost of 0 scores −∞.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtr, stdtr, stdtrit

from plgd._store.results import ROUNDING

_ERROR_RATE = 0.05
# All the groups must pass their tests, and so must the cases together, so each test can be mild.
_LEVEL_IN_A_GROUP = 0.1


class Cases(NamedTuple):
    """The labels of each case, which are small whole numbers."""

    problem: np.ndarray  # All variants of a problem have one label.
    setting: np.ndarray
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
    # The units of evidence are the problems. If there is only one, they are its settings, and if
    # there is only one of those, its seeds.
    labelled = [labels[given] for labels in cases or ()]
    groups = next((labels for labels in labelled[:2] if (labels != labels[:1]).any()), None)
    units = np.arange(len(ours)) if groups is None else groups

    we_solve, they_solve = ours < math.inf, theirs < math.inf
    both, neither = we_solve & they_solve, ~we_solve & ~they_solve
    differences = np.subtract(ours, theirs, out=np.zeros(len(ours)), where=ours != theirs)
    differences[np.abs(differences) <= ROUNDING] = 0.0
    differences[neither] = math.nan
    only_ours, only_theirs = int((we_solve & ~both).sum()), int((they_solve & ~both).sum())
    level = _ERROR_RATE / max(rivals, 1)

    def is_ahead(own: np.ndarray, more: int, fewer: int) -> bool:
        if repeatable and groups is None and len(own) > 1:
            return bool((own < 0).all())
        if _sign_test(fewer, more) <= _ERROR_RATE / 2:  # It solves clearly fewer cases.
            return False
        if labelled and groups is labelled[1]:
            # One problem's settings share a seed's start, which may favour a solver in them all.
            seeds = labelled[2]
            if _wins_and_losses(own, seeds)[1] and not _is_clear(own, level, seeds):
                return False
        return _is_ahead(own, groups, level)

    lead = is_ahead(margin + differences, only_ours, only_theirs)
    counts = (
        len(ours),
        len(np.unique(labelled[0][both])) if labelled else both.any(),
        *(both.sum(), only_ours, only_theirs, neither.sum()),
        *((differences < 0).sum(), (differences > 0).sum()),
    )
    return Comparison(
        lead - is_ahead(margin - differences, only_theirs, only_ours),
        _mean_and_interval(differences[both], units[both], level, margin),
        dict(zip(COUNTS, map(int, counts), strict=True)),
    )


def _is_ahead(differences: np.ndarray, groups: np.ndarray | None, level: float) -> bool:
    """A lead is clear across the groups, or else across the cases if it is there in each group.

    A few problems are too small a sample of all problems, but a solver can still win each of them.
    """
    if groups is None:
        return _is_clear(differences, level)
    if _is_clear(differences, level, groups):
        return True
    solved = ~np.isnan(differences)
    by_group = (differences[solved & (groups == group)] for group in np.unique(groups[solved]))
    return _is_clear(differences, level) and all(
        (own < 0).all() or _is_clear(own, _LEVEL_IN_A_GROUP) for own in by_group
    )


def _is_clear(differences: np.ndarray, level: float, units: np.ndarray | None = None) -> bool:
    """Return whether the sign test or the t-test, each at half the level, finds a negative mean."""
    if not (differences < 0).any():
        return False
    units = np.arange(len(differences)) if units is None else units
    wins, losses = _wins_and_losses(differences, units)
    if _sign_test(wins, losses) <= level / 2:
        return True
    # The t-test cannot see a case that only the rival solved, so giving up would be rewarded.
    if wins <= losses or np.isposinf(differences).any():
        return False
    # Between equal solvers, a case that only one solved falls on our side with a chance of ½.
    won_outright = len(np.unique(units[np.isneginf(differences)]))
    means = _means_by_unit(differences, units)
    if len(means) > 1:
        chance = stdtr(len(means) - 1, means.mean() / max(_standard_error(means), ROUNDING))
    else:  # Only the signs are left, so the two tests are one, and need not share the level.
        chance = 0.5 ** (1 + len(means))
    if np.isneginf(differences).all():
        # Equal solvers that solve a share p give this with a chance of p(1 − p) ≤ ¼ in each case.
        chance *= 0.5**won_outright
    return bool(means.sum() <= 0 and chance * 0.5**won_outright <= level / 2)


def _wins_and_losses(differences: np.ndarray, units: np.ndarray) -> tuple[int, int]:
    """A unit goes to the solver that won more of its cases."""
    balance = np.bincount(units, (differences > 0) * 1.0 - (differences < 0))
    return int((balance < 0).sum()), int((balance > 0).sum())


def _sign_test(wins: int, losses: int) -> float:
    """Return the chance of at least that many wins between equals."""
    return float(bdtr(losses, wins + losses, 0.5)) if wins else 1.0


def _means_by_unit(differences: np.ndarray, units: np.ndarray) -> np.ndarray:
    finite = np.isfinite(differences)
    sizes = np.bincount(units[finite])
    return np.bincount(units[finite], differences[finite])[sizes > 0] / sizes[sizes > 0]


def _standard_error(means: np.ndarray) -> float:
    return float(means.std(ddof=1)) / math.sqrt(len(means))


def _mean_and_interval(
    differences: np.ndarray, units: np.ndarray, level: float, margin: float
) -> tuple[float, float, float]:
    """Each unit counts once. A cost of 0 has no ratio to another, so it is used only if all are."""
    means = _means_by_unit(differences, units)
    if not len(means):
        return differences[0] if len(set(differences)) == 1 else math.nan, math.nan, math.nan
    mean, half_width = float(means.mean()), math.nan
    if len(means) > 1:
        half_width = margin + stdtrit(len(means) - 1, 1 - level / 2) * _standard_error(means)
    return mean, mean - half_width, mean + half_width


def mean_cost(costs: np.ndarray) -> float:
    """Return the geometric mean. Where a cost is 0 that would hide the others, so it is plain."""
    if not len(costs):
        return math.nan
    if not costs.all():
        return float(costs.mean())
    # It is taken relative to the first, so that equal costs give exactly that cost.
    return float(costs[0] * np.exp(np.log(costs / costs[0]).mean()))
