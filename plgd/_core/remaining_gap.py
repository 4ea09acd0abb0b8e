"""How far a run that its budget cut short may still be from the least value."""

import numpy as np

# If the gap falls as 1/k, what is left is 3 times the decrease over the last quarter of the calls.
# If it falls as 1/√k, it is 6.5 times that decrease.
_LAST_SHARE, _FACTOR = 0.25, 10.0


def remaining_gap(values: np.ndarray, calls: np.ndarray) -> float:
    """Return a cautious estimate, from the run's f and its count of calls at each step."""
    finite = np.isfinite(values)
    least, calls = np.minimum.accumulate(values[finite]), calls[finite]
    before = max(int(np.searchsorted(calls, (1 - _LAST_SHARE) * calls[-1], "right")) - 1, 0)
    return _FACTOR * float(least[before] - least[-1])
