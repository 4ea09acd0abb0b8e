"""The regression losses in plain Python, on all rows of the data or on some."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from plgd._core.contracts import Objective, Vector
from plgd._core.costs import Charge, no_charge
from plgd._core.errors import InputError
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

    def sample(self, rows: Any) -> "RowLoss":
        """Return the mean loss of the rows that a solver has requested, with the whole penalty."""
        with suppress(IndexError, TypeError, ValueError):
            chosen = np.arange(*rows.indices(self.y.size)) if isinstance(rows, slice) else rows
            if (chosen := np.atleast_1d(chosen)).ndim == 1 and (y := self.y[chosen]).size:
                return RowLoss(self.X[chosen], y, self.penalties, self.logistic)
        raise InputError(
            f"the request rows must hold one or more indices below {self.y.size:,}, "
            f"not {rows!r:.60}"
        )

    def by_rows(self, whole: Objective) -> list[Callable[..., Any]]:
        """Return a fun and a jac that take `rows` and charge epochs. `whole` answers for all."""

        def ask(quantity: str) -> Callable[..., Any]:
            def call(x: Vector, charge: Charge = no_charge, rows: Any = None) -> Any:
                loss: Any = whole if rows is None else self.sample(rows)
                charge(epochs=1.0 if rows is None else loss.y.size / self.y.size)
                return getattr(loss, quantity)(x)

            return call

        return [ask("value"), ask("gradient")]
