"""The inverse Hessian: a diagonal that carries the units, updated by the newest BFGS pairs.

The two loops of the usual recursion are triangular solves with R, where R[i, j] = ⟨sᵢ, yⱼ⟩ for
pair i no newer than pair j (the compact form of Byrd, Nocedal and Schnabel, 1994). Keeping R⁻¹S in
place of the steps S turns them into products. No row of R⁻¹S depends on an older pair, so the pairs
sit in a ring and never move.
"""

import math

import numpy as np

from plgd._core import blas
from plgd._core.box import Box
from plgd._core.contracts import Vector

_ROUNDS_OF_FIXING = 4  # each fixes every variable that would cross a bound, so few are needed
_KEPT_SLOPE = 0.5  # of a step that is clipped to the box; with less, it is shortened to fit
_PAST = 1.0 + 1e-12  # so that rounding does not leave a variable just short of its bound


class Metric:
    def __init__(self, diagonal: Vector, memory: int) -> None:
        self.diagonal = diagonal
        self.factor = 1.0  # fits the diagonal to the newest pair
        self.count = 0  # of pairs since the last restart
        self._solved_steps, self._changes = np.zeros((2, memory, diagonal.size))  # R⁻¹S and Y
        self._curvatures = np.zeros(memory)

    def restart(self, diagonal: Vector) -> None:
        self.diagonal, self.factor, self.count = diagonal, 1.0, 0

    def rescale(self, diagonal: Vector) -> None:
        """Keeps the pairs."""
        self.factor *= float(np.median(self.diagonal / diagonal)) if self.count else 1.0
        self.diagonal = diagonal

    def remember(self, s: Vector, y: Vector) -> None:
        """Keeps a step and its change of gradient, if they show positive curvature."""
        curvature, spread = s.dot(y), (self.diagonal * y).dot(y)
        if not (
            0.0 < curvature < math.inf and spread > 0.0 and 0.0 < curvature / spread < math.inf
        ):
            return
        slot = self.count % self._curvatures.size
        self.count, self.factor = self.count + 1, curvature / spread
        solved = self._solved_steps[: self.count]
        solved[slot] = 0.0
        overlaps = solved.dot(y)
        overlaps[slot] = -1.0  # so that the same update writes the new row, s/⟨s, y⟩
        blas.dger(-1.0 / curvature, s, overlaps, 1, 1, solved.T, 1, 1, 1)  # in place
        self._changes[slot], self._curvatures[slot] = y, curvature

    def times(self, g: Vector, free: Vector | None = None) -> Vector:
        """Hg. With `free`, a mask of ones and zeros, H is that of those variables alone."""
        solved, changes = self._solved_steps[: self.count], self._changes[: self.count]
        g = g if free is None else free * g
        first = solved.dot(g)
        product = self.factor * self.diagonal * (g - first.dot(changes))
        product = product if free is None else free * product
        product += (self._curvatures[: self.count] * first - changes.dot(product)).dot(solved)
        return product if free is None else free * product

    def descent(self, x: Vector, g: Vector, box: Box | None) -> Vector:
        """−Hg. In a box, variables that the gradient and the step both push out go to their bound,
        and the rest take the step of their own H, after Bertsekas (1982)."""
        if box is None:
            return -self.times(g)
        bound = np.where(g > 0, box.lower, box.upper)
        fixed = box.blocks(x, -g) | (self.factor * self.diagonal * np.abs(g) >= np.abs(bound - x))
        held = np.zeros(x.size, bool)  # on a bound that the step alone would cross
        for _ in range(_ROUNDS_OF_FIXING):
            d = np.where(fixed & (g != 0), bound - x, -self.times(g, 1.0 * ~(fixed | held)))
            crossing = box.blocks(x, d) & (d != 0)
            if not crossing.any():
                break
            held |= crossing
        d[box.blocks(x, d)] = 0.0
        clipped = box.clip(x + d) - x
        if g.dot(clipped) <= _KEPT_SLOPE * g.dot(d):
            return np.where(box.clip(x + _PAST * d) == x + _PAST * d, d, _PAST * clipped)
        room = np.where(d < 0, box.lower - x, box.upper - x)[d != 0] / d[d != 0]
        return d * min(1.0, room.min(initial=1.0) * _PAST)
