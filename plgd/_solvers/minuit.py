"""MINUIT's MIGRAD (James and Roos, 1975), through `iminuit`."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from plgd._core.box import Box
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.errors import require_extra
from plgd._core.limits import check_matrix
from plgd._core.parameters import parameter
from plgd._core.status import Status
from plgd._core.vectors import equal
from plgd._solvers.library_oracle import NO_LIMIT, LibraryOracle, RunEnded


class _MigradOracle(LibraryOracle):
    """Infers MIGRAD's steps, since it has no callback.

    A step is a new least value, unless only one variable moved, as in a finite difference.
    """

    best_point: Vector | None = None
    best_value = math.inf

    def start(self) -> None:
        self.best_value = self.f
        self.report(self.f_point, self.f)

    def value(self, x: Vector) -> float:
        changed = np.count_nonzero(x != self.f_point)
        if self.best_point is not None and self.jac is None and changed == 1:
            self.report_best()  # finite differences have begun, so the line search is over
        f = super().value(x)
        probes_one_variable = np.count_nonzero(x != self.reported) == 1 < x.size
        if f < self.best_value and not probes_one_variable:
            self.best_point, self.best_value = x.copy(), f
        return f

    def gradient(self, x: Vector) -> Vector:
        g = super().gradient(x)
        self.report_best()
        return g

    def report_best(self) -> None:
        if (x := self.best_point) is not None:
            self.best_point = None
            self.report(x, self.best_value)


@dataclass(kw_only=True)
class Minuit:
    """MINUIT's MIGRAD. It keeps iminuit's defaults and stop rule, and needs the `minuit` extra."""

    capabilities = Capabilities(
        compiles=False,
        takes_differences=True,
        takes_bounds=True,
        extra=("minuit", "iminuit"),
        set_by_tol=("tolerance",),
    )
    box: Box | None = None
    tolerance: float = parameter(
        0.1, "stop at an estimated gap of 0.002·errordef times this", above=0
    )
    strategy: int = parameter(1, "0 is fast, and 2 is careful", at_least=0, at_most=2)
    errordef: float = parameter(1.0, "the rise in f for one standard deviation", above=0)
    precision: float = parameter(
        0.0, "the relative precision of f; else float64's", above=0, below=1
    )
    maxcalls: int = parameter(
        0,
        "limit on values; MINUIT's own holds only if no budget is set",
        at_least=0,
        supplied="max_calls",
    )

    def __post_init__(self) -> None:
        require_extra("minuit", "iminuit", "minuit")
        import iminuit  # imported here so that the run's clock does not count it

        self._library = iminuit

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        check_matrix(x.size, x.size)
        wrapped = _MigradOracle(oracle, monitor, x, self.box)
        with suppress(RunEnded):
            wrapped.start()
            # Pass a lambda, since iminuit would read limits from a method's annotations.
            fit = self._library.Minuit(lambda x: wrapped.value(x), x, grad=wrapped.jac)
            fit.tol, fit.strategy = self.tolerance, self.strategy
            fit.errordef, fit.precision = self.errordef, self.precision or None
            if self.box:
                fit.limits = self.box.pairs()
            fit.migrad(min(self.maxcalls, NO_LIMIT) or None)
            if math.isfinite(fit.fval) and not equal(np.array(fit.values), wrapped.reported):
                wrapped.report(np.array(fit.values), fit.fval)
            if fit.valid:
                monitor.end(Status.TOLERANCE, math.nan)
            elif fit.fmin.has_reached_call_limit:
                monitor.end(Status.MAX_CALLS, math.nan)
            elif fit.fmin.hesse_failed:
                monitor.end(Status.HESSE_FAILED, math.nan)
            else:
                monitor.end(Status.LINE_SEARCH_FAILED, math.nan)
