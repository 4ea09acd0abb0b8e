"""The limited-memory BFGS matrix, applied with four matrix products.

The two loops of the usual recursion are triangular solves with R, where R[i, j] = ⟨sᵢ, yⱼ⟩ for
pair i no newer than pair j (the compact form of Byrd, Nocedal and Schnabel, 1994). Keeping R⁻¹S in
place of the steps S turns them into products. No row of R⁻¹S depends on an older pair, so the pairs
sit in a ring and never move.
"""

from typing import NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector, jitable
from plgd._core.vectors import add_outer, copy_to, product, times, times_plus, transposed_times_plus


class Pairs(NamedTuple):
    """Steps s and changes y of the gradient, one pair a row."""

    solved_steps: Matrix  # R⁻¹S; a free slot is a row of zeros
    changes: Matrix
    curvatures: Vector  # ⟨s, y⟩


@jitable
def no_pairs(memory: int, n: int) -> Pairs:
    return Pairs(np.zeros((memory, n)), np.zeros((memory, n)), np.zeros(memory))


@jitable
def forget(pairs: Pairs) -> None:
    pairs.solved_steps.fill(0.0)


@jitable
def remember(pairs: Pairs, slot: int, s: Vector, y: Vector, curvature: float) -> None:
    """Store a pair over the oldest one, which is in `slot`."""
    solved_steps, changes, curvatures = pairs
    solved_steps[slot].fill(0.0)
    overlaps = times(solved_steps, y)
    overlaps[slot] = -1.0  # so that the same update writes the new row, s/⟨s, y⟩
    add_outer(solved_steps, -1.0 / curvature, overlaps, s)
    copy_to(changes[slot], y)
    curvatures[slot] = curvature


@jitable
def descent(pairs: Pairs, gamma: float, g: Vector) -> Vector:
    """−Hg, where H is `gamma` times the identity, updated by the pairs."""
    solved_steps, changes, curvatures = pairs
    first = times(solved_steps, g)
    d = transposed_times_plus(gamma, changes, first, -gamma, g)
    second = times_plus(1.0, changes, d, 1.0, product(curvatures, first))
    return transposed_times_plus(-1.0, solved_steps, second, 1.0, d)
