"""How far the least value of a run may still be above f*."""

from collections.abc import Mapping

import numpy as np

from plgd._core.status import CAPPED

COLUMNS_READ = ("f", "f_evals", "grad_evals", "grad_norm", "distance")
# If the gap falls as 1/k, what is left is 3 times the decrease over the last quarter of the calls.
# If it falls as 1/√k, it is 6.5 times that decrease.
_FACTOR = 10.0
_SLOWING = 0.9  # At 1/√k the last quarter's decrease is 0.6 of the third quarter's.
_ROUNDING = 2.0**-46  # As a share of |f|.


def remaining_gap(steps: Mapping[str, np.ndarray], status: str, is_exact: bool = False) -> float:
    """Return a cautious estimate from a run's trace, which must have a finite f."""
    finite = np.isfinite(steps["f"])
    f, values, gradients, slopes, distances = (steps[name][finite] for name in COLUMNS_READ)
    least, calls = np.minimum.accumulate(f), values + gradients
    rows = np.searchsorted(calls, np.multiply((0.5, 0.75, 1.0), calls[-1]), "right") - 1
    third_quarter, last_quarter = -np.diff(least[np.maximum(rows, 0)])
    rounding = _ROUNDING * abs(least[-1])
    unknown = float(max(f[0] - least[-1], abs(least[-1]))) or 1.0  # It rules out every target.
    if status in CAPPED and last_quarter > rounding:
        # Without noise, a decrease that is not yet slowing says nothing of where it will end.
        is_slowing = last_quarter < _SLOWING * third_quarter or not is_exact
        return max(_FACTOR * float(last_quarter), 0.0 if is_slowing else unknown)
    # The run stopped, failed or stalled. For a convex f, the gap is at most ‖∇f‖ times the
    # distance to a minimiser, which is taken to be no more than the run has come.
    slope = np.fmin.reduce(slopes[f <= least[-1] + rounding])
    return float(np.fmin(slope * (distances.max() or np.inf), unknown)) if slope else 0.0
