"""The stop test. Nothing here asks the oracle.

A run is at its floor when the error accounts for the step, and no remedy then lowers f.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from plgd._core.contracts import Vector
from plgd._core.vectors import norm

FLOOR = 2.5  # a gradient within this many times its error says nothing more
# Towards a minimiser at 0, rounding sets no floor. A gap this far below the fall so far is none.
NO_GAP = 1e-27
_FIRST_PATIENCE = 4  # idle steps before the error is measured
# Shares of the gap that the error leaves. A smaller fall may be luck, and a far smaller is a crawl.
_REAL_FALL, _SOME_FALL = 0.3, 0.01


def mean_square(noise: Sequence[Vector], times: Callable[[Vector], Vector]) -> float:
    return sum(float(times(v).dot(v)) for v in noise) / len(noise)


def size_of(noise: Sequence[Vector]) -> float:
    return math.hypot(*map(norm, noise)) / math.sqrt(len(noise))


def within(
    g: Vector, noise: Sequence[Vector], metrics: Sequence[Callable[[Vector], Vector]], factor: float
) -> bool:
    """Whether gᵀMg ≤ factor²·vᵀMv over the samples v, for the identity and for each metric M."""
    if not noise or norm(g) > factor * size_of(noise):
        return False
    return all(times(g).dot(g) <= factor**2 * mean_square(noise, times) for times in metrics)


@dataclass
class Progress:
    """Counts the steps since f surely fell, or the estimate of the gap halved."""

    f: float = math.inf
    gap: float = math.inf
    idle: int = 0
    patience: int = _FIRST_PATIENCE

    def note(self, f: float, gap: float, slack: float) -> None:
        self.idle += 1
        if f < self.f - 2.0 * slack or gap < 0.5 * self.gap:
            self.f, self.gap, self.idle, self.patience = f, gap, 0, _FIRST_PATIENCE

    def has_stalled(self) -> bool:
        return self.idle >= self.patience

    def wait_longer(self) -> None:
        self.patience = self.idle + max(_FIRST_PATIENCE, self.idle // 2)


class Remedy(Enum):
    REFINE = auto()  # choose the steps of differences again, and go central
    RESCALE = auto()  # measure the curvatures again
    VALLEYS = auto()  # seek narrow valleys, and follow one that winds
    SCALED = auto()  # forget the pairs, and step along the diagonal
    PLAIN = auto()  # forget them, and step along −g in the user's units


@dataclass
class Remedies:
    """Those that have been tried since f last fell by more than luck."""

    f: float
    tried: set[Remedy] = field(default_factory=set)
    reviews: int = 0  # since f, or the step's promise, last fell at more than a crawl
    f_when_crawling: float = math.inf
    least_promise: float = math.inf

    def review(self, f: float, promise: float, slack: float, gap: float) -> None:
        if self.f - f > max(2.0 * slack, _REAL_FALL * gap):
            self.f, self.tried = f, set()
        falls = self.f_when_crawling - f > max(2.0 * slack, _SOME_FALL * gap)
        if falls or promise < _REAL_FALL * self.least_promise:
            self.f_when_crawling, self.least_promise, self.reviews = f, promise, 0
        self.reviews += 1

    def is_new(self, remedy: Remedy) -> bool:
        """Notes it as tried."""
        new = remedy not in self.tried
        self.tried.add(remedy)
        return new
