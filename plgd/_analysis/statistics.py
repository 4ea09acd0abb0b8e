"""Statistics over the seeds, which are the last axis. NaN is left out, and infinity counts."""

import numpy as np
from scipy.special import bdtr, stdtrit

from plgd._spec.figure_options import MEAN, MEDIAN

QUARTILES = {"median": 0.5, "q1": 0.25, "q3": 0.75}


def _at_ranks(values: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Interpolate the sorted values at each row of `ranks`. NumPy's gives NaN beside infinity."""
    if not values.shape[-1]:
        return np.full(ranks.shape, np.nan)
    ordered, ranks = np.sort(values), np.maximum(ranks, 0).round(9)
    low, high = (
        np.take_along_axis(ordered, rounded(ranks.T).astype(int), -1).T
        for rounded in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore", over="ignore"):
        between = low + ranks % 1 * (high - low)
    return np.where(np.isinf(high), high, np.where(np.isinf(low), low, between))


def quantiles(values: np.ndarray, *shares: float) -> np.ndarray:
    return _at_ranks(values, np.multiply.outer(shares, (~np.isnan(values)).sum(-1) - 1))


def estimate(
    values: np.ndarray, estimator: str | float, errorbar: tuple[str, float] | None = None
) -> tuple[np.ndarray, ...]:
    """Return the statistic of each row, and the two ends of its error bar."""
    known, (name, level) = ~np.isnan(values), errorbar or ("", 0.0)
    counts, tail = known.sum(-1), (1 - level / 100) / 2
    share = 0.5 if estimator in (MEDIAN, MEAN) else float(estimator)
    with np.errstate(all="ignore"):
        mean = values.sum(-1, where=known) / counts
        centre, low, high = quantiles(values, share, *(np.clip([tail, 1 - tail], 0, 1)))
        centre = mean if estimator == MEAN else centre
        if name == "ci" and estimator != MEAN:
            # The number of runs below the true quantile is binomial, whatever their law.
            ranks = np.zeros((2, *counts.shape))
            for n in np.unique(counts[counts > 0]):
                ends = np.searchsorted(bdtr(np.arange(n), n, share), [tail, 1 - tail]) - [1, 0]
                ranks[:, counts == n] = ends.clip(0, n - 1)[:, None]
            low, high = _at_ranks(values, ranks)
        elif name != "pi":
            deviation = np.sqrt(
                ((values - mean[..., None]) ** 2).sum(-1, where=known) / (counts - 1)
            )
            factor = stdtrit(counts - 1, 1 - tail) if name == "ci" else level or np.nan
            width = factor * deviation / (1 if name == "sd" else np.sqrt(counts))
            low, high = centre - width, centre + width
    return centre, low, high


def power_law(x: np.ndarray, y: np.ndarray) -> tuple[float, ...]:
    """Fit log y to log x. Return the slope, its 95% interval, and the number of points."""
    is_usable = (x > 0) & (y > 0) & np.isfinite(x + y)
    x, y = np.log(x[is_usable]), np.log(y[is_usable])
    if len(np.unique(x)) < 2:
        return ()
    x, y = x - x.mean(), y - y.mean()
    slope, half_width, freedom = x @ y / (x @ x), np.nan, len(x) - 2
    if freedom:
        variance = np.square(y - slope * x).sum() / freedom / (x @ x)
        half_width = stdtrit(freedom, 0.975) * np.sqrt(variance)
    return slope, slope - half_width, slope + half_width, len(x)
