"""Replacements for NumPy's reductions, whose overhead dominates on short vectors."""

import numpy as np

from plgd._core.contracts import Vector


def largest(v: Vector) -> float:
    return float(v[v.argmax()])


def exceeds(a: Vector, b: Vector) -> bool:
    """Return whether any entry of a is above that of b."""
    return bool(np.count_nonzero(a > b))


def median(v: Vector) -> float:
    """Return the lower of the two middle entries, if there are two."""
    middle = (v.size - 1) // 2
    return float(np.partition(v, middle)[middle])


def deviation(v: Vector) -> float:
    centred = v - v.sum() / v.size
    return float(centred.dot(centred) / v.size) ** 0.5
