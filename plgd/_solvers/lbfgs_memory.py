"""The limited-memory BFGS matrix, applied with a few matrix products.

The two loops of the usual recursion are triangular solves with R, where R[i, j] = ⟨sᵢ, yⱼ⟩ for
pair i no newer than pair j (the compact form of Byrd, Nocedal and Schnabel, 1994). Keeping R's
inverse turns them into products. Dropping the oldest pair only deletes its row and column of that
inverse, so the pairs sit in a ring and never move.
"""

from typing import NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector, jitable
from plgd._core.vectors import copy_to, product, scaled, times, transposed_times


class Pairs(NamedTuple):
    """Steps s and changes y of the gradient, one pair a row."""

    steps: Matrix
    changes: Matrix
    curvatures: Vector  # ⟨s, y⟩
    inverse: Matrix  # of R, transposed; a free slot has a zero row and column


@jitable
def no_pairs(memory: int, n: int) -> Pairs:
    return Pairs(
        np.zeros((memory, n)), np.zeros((memory, n)), np.zeros(memory), np.zeros((memory, memory))
    )


@jitable
def forget(pairs: Pairs) -> None:
    pairs.inverse.fill(0.0)


@jitable
def remember(pairs: Pairs, slot: int, s: Vector, y: Vector, curvature: float) -> None:
    """Store a pair over the oldest one, which is in `slot`."""
    steps, changes, curvatures, inverse = pairs
    inverse[:, slot] = 0.0
    row = scaled(-1.0 / curvature, transposed_times(inverse, times(steps, y)))
    row[slot] = 1.0 / curvature
    copy_to(inverse[slot], row)
    copy_to(steps[slot], s)
    copy_to(changes[slot], y)
    curvatures[slot] = curvature


@jitable
def descent(pairs: Pairs, gamma: float, g: Vector) -> Vector:
    """−Hg, where H is `gamma` times the identity, updated by the pairs."""
    steps, changes, curvatures, inverse = pairs
    first = transposed_times(inverse, times(steps, g))
    d = scaled(gamma, transposed_times(changes, first) - g)
    second = times(inverse, product(curvatures, first) + times(changes, d))
    return d - transposed_times(steps, second)
