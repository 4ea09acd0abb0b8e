"""SciPy's L-BFGS-B and CG, behind the counted oracle. They run as plain Python only."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.status import Status
from plgd._core.vectors import equal

# The referee keeps the budgets, so SciPy's own must never bind.
_NO_LIMIT = 2**31 - 1


class _Ended(Exception):
    """Leaves SciPy's loop."""


class _Latest:
    """Keeps the last answers, because SciPy's callback gives no gradient."""

    def __init__(self, oracle: Oracle, x: Vector) -> None:
        self.oracle = oracle
        self.f_at, self.f = x, oracle.value(x)
        self.g_at, self.g = x, oracle.gradient(x)

    def value(self, x: Vector) -> float:
        if not equal(x, self.f_at):
            self.f_at, self.f = x.copy(), self.oracle.value(x)
        return self.f

    def gradient(self, x: Vector) -> Vector:
        if not equal(x, self.g_at):
            self.g_at, self.g = x.copy(), self.oracle.gradient(x)
        return self.g.copy()


class _Peer:
    python_only: ClassVar[bool] = True

    def __post_init__(self) -> None:
        # Imported here so that the run's clock does not count it.
        from scipy.optimize import minimize

        self._minimize = minimize

    def _run(
        self, oracle: Oracle, monitor: Monitor, x: Vector, method: str, **options: Any
    ) -> None:
        latest = _Latest(oracle, x)

        def report(point: Vector) -> None:
            f, g = latest.value(point), latest.gradient(point)
            if not monitor.accept(point, f, g, math.nan, math.nan, -1.0):
                raise _Ended

        with suppress(_Ended):
            report(x)
            result = self._minimize(
                latest.value,
                x,
                jac=latest.gradient,
                method=method,
                callback=report,
                options={"maxiter": _NO_LIMIT, **options},
            )
            monitor.end(Status.TOLERANCE if result.success else Status.LINE_SEARCH_FAILED, math.nan)


@dataclass(kw_only=True)
class Lbfgsb(_Peer):
    """SciPy's L-BFGS-B, with SciPy's defaults and stop rules. Told nothing."""

    maxcor: int = parameter(10, "pairs kept", at_least=1, at_most=1000)
    ftol: float = parameter(1e7 * 2.0**-52, "stop at this relative fall in f", at_least=0)
    gtol: float = parameter(1e-5, "stop at max |gᵢ| ≤ gtol", at_least=0)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        options = {"maxcor": self.maxcor, "ftol": self.ftol, "gtol": self.gtol, "maxfun": _NO_LIMIT}
        self._run(oracle, monitor, x, "L-BFGS-B", **options)


@dataclass(kw_only=True)
class ConjugateGradient(_Peer):
    """SciPy's nonlinear conjugate gradients, with SciPy's defaults and stop rule. Told nothing."""

    gtol: float = parameter(1e-5, "stop at max |gᵢ| ≤ gtol", at_least=0)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        self._run(oracle, monitor, x, "CG", gtol=self.gtol)
