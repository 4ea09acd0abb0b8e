"""The estimate H of the inverse Hessian: a full matrix for few variables, and else L-BFGS."""

import copy
import math
from typing import Any

import numpy as np

from plgd._core import blas
from plgd._core.contracts import Matrix, Vector

_MOST_DENSE = 200  # Past this many variables, a full matrix costs more than it saves.
_PAIRS, _FEWER_PAIRS, _FEWER_PAIRS_PAST = 30, 10, 100_000  # L-BFGS's memory, by the variables.
_LEAST_VARIANCE = 1e-16
_CANCELS = 1e12  # An update that shrinks H by this factor keeps only four digits.


class DenseMetric:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix = np.ascontiguousarray(matrix)

    def diagonal(self) -> Vector:
        return np.abs(self.matrix.diagonal())

    def scales(self) -> Vector:
        """Return each variable's inverse curvature while the others are held: 1/(H⁻¹)ᵢᵢ."""
        roots = np.sqrt(self.diagonal())
        correlations = np.nan_to_num(self.matrix / roots / roots[:, None], posinf=0.0, neginf=0.0)
        variances, directions = np.linalg.eigh(correlations)
        return self.diagonal() / (directions**2 @ (1 / np.abs(variances).clip(_LEAST_VARIANCE)))

    def times(self, g: Vector) -> Vector:
        return self.matrix.dot(g)

    def update(self, s: Vector, y: Vector, product: Vector, curvature: float) -> None:
        """Apply BFGS's update in place. `product` is Hy, and `curvature` is ⟨s, y⟩."""
        v = s * (0.5 + 0.5 * blas.ddot(y, product) / curvature) - product
        blas.dger(1.0 / curvature, s, v, 1, 1, self.matrix.T, 1, 1, 1)
        blas.dger(1.0 / curvature, v, s, 1, 1, self.matrix.T, 1, 1, 1)

    def restart(self) -> None:
        self.matrix = np.diag(self.diagonal())

    def stretch(self, factors: Vector) -> None:
        self.matrix *= np.outer(factors, factors)

    def axes(self, alone: Any) -> Matrix:
        """Return A with H ≈ AAᵀ. The variables in the mask `alone` keep columns of their own.

        If H is right, f has a curvature of 1 along each column, and no coupling between them. A is
        a pivoted Cholesky factor, so its columns follow a valley, and else the coordinates.
        """
        from scipy.linalg import qr

        scales = np.sqrt(self.diagonal())
        axes, coupled = np.diag(scales), np.ix_(~alone, ~alone)
        correlations = (self.matrix / scales / scales[:, None])[coupled]
        if correlations.size and np.isfinite(correlations).all():
            # The detour through a square root works even if rounding has made H indefinite.
            variances, directions = np.linalg.eigh(correlations)
            root = directions * np.sqrt(np.abs(variances).clip(_LEAST_VARIANCE))
            triangle, order = qr(root.T, mode="r", pivoting=True, check_finite=False)
            axes[coupled] = scales[~alone, None] * triangle.T[np.argsort(order)]
        return axes


class LimitedMetric:
    """A diagonal, updated by the newest pairs in the compact form of Byrd, Nocedal and Schnabel.

    The two loops of the usual recursion are triangular solves with R, where R[i, j] = ⟨sᵢ, yⱼ⟩ for
    pair i no newer than pair j. Keeping R⁻¹S in place of the steps S turns them into products. No
    row of R⁻¹S depends on an older pair, so the pairs sit in a ring and never move.
    """

    def __init__(self, diagonal: Vector, memory: int) -> None:
        self._scales, self._factor, self._count = diagonal, 1.0, 0
        self._solved_steps, self._changes = np.zeros((2, memory, diagonal.size))  # R⁻¹S and Y
        self._curvatures = np.zeros(memory)

    def diagonal(self) -> Vector:
        return self._factor * self._scales

    scales = diagonal  # The pairs correct too few directions to change these much.

    def times(self, g: Vector) -> Vector:
        solved, changes = self._solved_steps[: self._count], self._changes[: self._count]
        first = solved.dot(g)
        product = self._factor * self._scales * (g - first.dot(changes))
        product += (self._curvatures[: self._count] * first - changes.dot(product)).dot(solved)
        return product

    def update(self, s: Vector, y: Vector, product: Vector, curvature: float) -> None:
        slot = self._count % self._curvatures.size
        self._count, self._factor = self._count + 1, curvature / (self._scales * y).dot(y)
        solved = self._solved_steps[: self._count]
        solved[slot] = 0.0
        overlaps = solved.dot(y)
        overlaps[slot] = -1.0  # The same update then writes the new row, s/⟨s, y⟩.
        blas.dger(-1.0 / curvature, s, overlaps, 1, 1, solved.T, 1, 1, 1)
        self._changes[slot], self._curvatures[slot] = y, curvature

    def restart(self) -> None:
        self._count = 0

    def stretch(self, factors: Vector) -> None:
        self._scales, self._count = self._scales * factors**2, 0


Metric = DenseMetric | LimitedMetric


def first_metric(scales: Vector, memory: int, given: Any) -> Metric:
    """Return the diagonal of `scales`, unless the user has given an inverse Hessian."""
    if isinstance(given, LimitedMetric):
        return copy.deepcopy(given)
    if given is not None and given.ndim == 2:
        return DenseMetric(given.copy())
    diagonal = scales if given is None else given
    if diagonal.size <= _MOST_DENSE and not memory:
        return DenseMetric(np.diag(diagonal))
    return LimitedMetric(
        diagonal, memory or (_PAIRS if diagonal.size <= _FEWER_PAIRS_PAST else _FEWER_PAIRS)
    )


def learn(metric: Metric, s: Vector, y: Vector, least_change: float = 0.0) -> None:
    """Update the metric by a step s and its change of gradient y, if ⟨y, Hy⟩ > `least_change`."""
    curvature = blas.ddot(s, y)
    if not 0.0 < curvature < math.inf:
        return
    needs_product = least_change or isinstance(metric, DenseMetric)
    product = metric.times(y) if needs_product else y
    if least_change < blas.ddot(y, product) < math.inf:
        metric.update(s, y, product, curvature)
        # Where H was far too large, as on a plateau, the update has cancelled to rounding error.
        if isinstance(metric, DenseMetric) and blas.ddot(y, product) > _CANCELS * curvature:
            metric.update(s, y, metric.times(y), curvature)
