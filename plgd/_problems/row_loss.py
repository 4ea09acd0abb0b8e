"""The regression losses for a matrix that is sparse or too wide to factor, in plain Python."""

from typing import Any

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.vectors import sigmoid, softplus_sum

_MAX_GRAM_SIZE = 200  # up to this size, forming the Gram matrix is quicker than Lanczos
_TOLERANCE = 1e-8


def largest_eigenvalue(X: Any) -> float:
    """Return an upper bound on that of XᵀX. Lanczos underestimates, so its tolerance is added."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    X = X if X.shape[0] <= X.shape[1] else X.T
    if X.shape[0] <= _MAX_GRAM_SIZE or not abs(X).max():
        gram = (X @ X.T)[:_MAX_GRAM_SIZE, :_MAX_GRAM_SIZE]
        return float(np.linalg.eigvalsh(gram.toarray() if hasattr(gram, "toarray") else gram)[-1])
    gram = LinearOperator((X.shape[0],) * 2, lambda v: X @ (X.T @ v), dtype=float)
    start = np.random.default_rng(0).uniform(0, 1, X.shape[0])
    found = eigsh(gram, 1, v0=start, tol=_TOLERANCE, return_eigenvectors=False)
    return float(found[0]) * (1.0 + _TOLERANCE)


class RowLoss:
    """The loss. It caches nothing between calls, so that timings show each call's full cost."""

    def __init__(self, X: Any, y: Vector, penalties: Vector, logistic: bool) -> None:
        self.X, self.X_transposed, self.y = X, X.T, y
        self.penalties, self.logistic = penalties, logistic

    def value(self, x: Vector) -> float:
        scores = self.X @ x
        if self.logistic:
            total = softplus_sum(-self.y * scores)
        else:
            total = np.sum((scores - self.y) ** 2) / 2
        return float(total / self.y.size + (self.penalties * x) @ x / 2)

    def gradient(self, x: Vector) -> Vector:
        scores = self.X @ x
        slopes = -self.y * sigmoid(-self.y * scores) if self.logistic else scores - self.y
        return self.X_transposed @ (slopes / self.y.size) + self.penalties * x
