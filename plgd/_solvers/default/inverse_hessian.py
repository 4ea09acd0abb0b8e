"""The result's `hess_inv` where there are many variables, and the option `hess_inv0`."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from plgd._core.contracts import Matrix, Vector
from plgd._core.errors import InputError
from plgd._core.limits import MAX_DENSE_HESSIAN
from plgd._solvers.default.metric import LimitedMetric

_ROUNDING_ALLOWED = 1e-6  # An earlier result may be very ill-conditioned.


class InverseHessian(LinearOperator):
    """Multiplies a vector by the inverse Hessian. Like L-BFGS-B's, it has `todense`."""

    def __init__(self, metric: LimitedMetric) -> None:
        super().__init__(float, (metric.diagonal().size,) * 2)
        self.metric = metric

    def _matvec(self, v: Any) -> Vector:
        return self.metric.times(np.ravel(v).astype(float))

    def _adjoint(self) -> "InverseHessian":
        return self

    def todense(self) -> Matrix:
        return self @ np.eye(self.shape[0])


def checked_inverse_hessian(given: Any, n: int) -> Any:
    """Return a positive definite matrix, a positive diagonal or an earlier run's pairs."""
    shape = getattr(given, "shape", None)
    if isinstance(given, InverseHessian) and shape == (n, n):
        return given.metric
    if hasattr(given, "todense") and shape == (n, n):
        if n > MAX_DENSE_HESSIAN:
            raise InputError(
                f"past {MAX_DENSE_HESSIAN:,} variables, hess_inv0 must be a diagonal, or the "
                "hess_inv of an earlier run of this method"
            )
        given = given.todense()
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape not in ((n,), (n, n)):
        raise InputError(
            f"hess_inv0 must be an earlier result's hess_inv, a {n}×{n} matrix or its diagonal, "
            f"not {given!r:.60}"
        )
    diagonal = matrix.diagonal() if matrix.ndim == 2 else matrix
    if not (np.isfinite(matrix).all() and (diagonal > 0).all()):
        raise InputError("hess_inv0 must be finite and positive definite")
    if matrix.ndim == 1:
        return matrix
    scaled = matrix / np.sqrt(diagonal) / np.sqrt(diagonal)[:, None]
    if max(np.abs(scaled - scaled.T).max(), -np.linalg.eigvalsh(scaled)[0]) > _ROUNDING_ALLOWED:
        raise InputError("hess_inv0 must be symmetric and positive definite")
    return (matrix + matrix.T) / 2
