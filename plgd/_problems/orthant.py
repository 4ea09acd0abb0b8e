"""Lowers a convex quadratic while its variables keep their signs, by an active-set method."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from plgd._core.contracts import Vector

_MOST_FACTORED = 1000  # Past this many variables, conjugate gradients cost less than Cholesky.
_RIDGE = 2.0**-50  # For each variable. It lets dependent columns be factored.
_CG_TOLERANCE, _MOST_CG_STEPS, _MOST_CG_PASSES = 0.01, 100, 5


class QuadraticModel:
    """Has the Hessian Xᵀ·diag(weights)·X + diag(l2)."""

    def __init__(self, X: Any, weights: Vector, l2: Vector) -> None:
        X = (
            sparse.diags_array(np.sqrt(weights)) @ X
            if sparse.issparse(X)
            else X * np.sqrt(weights)[:, None]
        )
        self.is_factored = l2.size <= _MOST_FACTORED
        if self.is_factored:
            self.hessian: Any = X.T @ X + np.diag(l2)
            self.diagonal = self.hessian.diagonal()
        else:
            transposed = X.T
            self.hessian = LinearOperator(
                (l2.size,) * 2, lambda v: transposed @ (X @ v) + l2 * v, dtype=float
            )
            self.diagonal = (X * X).sum(axis=0) + l2
        self.diagonal = np.where(self.diagonal > 0, self.diagonal, 1.0)

    def step_within_orthant(self, start: Vector, slope: Vector, signs: Vector) -> Vector:
        """Return a step after which no variable is opposite to its sign. A sign of 0 is no limit.

        Each pass takes Newton's step in the free variables, and fixes those that reach 0.
        """
        step, is_free = np.zeros(start.size), np.full(start.size, True)
        for _ in range(start.size if self.is_factored else _MOST_CG_PASSES):
            x, d = start + step, self._newton_step(slope, is_free)
            crosses = signs * d < 0
            room = np.where(crosses, -x / np.where(crosses, d, 1.0), np.inf)
            first = room.min()
            if first >= 1:
                return step + d
            # Up to the first crossing f is sure to fall. A longer step, cut at 0, fixes more.
            t, move = first, np.where(room <= first, -x, first * d)
            least = self._change(slope, move)
            for longer in 0.5 ** np.arange(8):
                trial = np.where(room <= longer, -x, longer * d)
                if longer > first and self._change(slope, trial) < least:
                    t, move = longer, trial
                    break
            is_free &= room > t
            step, slope = np.where(is_free, step + move, -start), slope + self.hessian @ move
            if not is_free.any():
                break
        return step

    def _change(self, slope: Vector, move: Vector) -> float:
        return float(move @ (slope + self.hessian @ move / 2))

    def _newton_step(self, slope: Vector, is_free: Any) -> Vector:
        if not self.is_factored:
            scaling = sparse.diags_array(is_free / np.sqrt(self.diagonal))
            scaled = LinearOperator(
                self.hessian.shape, lambda v: scaling @ (self.hessian @ (scaling @ v)), dtype=float
            )
            return (
                scaling
                @ cg(scaled, -scaling @ slope, rtol=_CG_TOLERANCE, maxiter=_MOST_CG_STEPS)[0]
            )
        matrix, d = self.hessian[np.ix_(is_free, is_free)], np.zeros(slope.size)
        ridge = _RIDGE * len(matrix) * np.diag(self.diagonal[is_free])
        while True:
            try:
                d[is_free] = -linalg.cho_solve(linalg.cho_factor(matrix + ridge), slope[is_free])
                return d
            except linalg.LinAlgError:  # Rounding in a sum over many rows can exceed the ridge.
                ridge *= 10
