"""Chooses the few points of a long curve that show all of its shape."""

import numpy as np


def extremes(x: np.ndarray, heights: list[np.ndarray], bins: int) -> np.ndarray:
    """Return the positions of the highest and lowest point in each stretch of the sorted x.

    The stretches are short on a linear axis, and on a logarithmic one too.
    """
    if x.size <= 2 * bins or not x[-1] > 0:
        return np.arange(x.size)
    edges = np.union1d(np.geomspace(x[x > 0][0], x[-1], bins), np.linspace(0, x[-1], bins // 2))
    stretch = np.searchsorted(edges, x, "right")
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))
    ends = np.append(starts[1:], x.size) - 1
    orders = (np.lexsort((np.nan_to_num(height), stretch)) for height in heights)
    return np.unique([0, x.size - 1, *(i for order in orders for i in order[[*starts, *ends]])])
