"""SciPy's L-BFGS-B, BFGS and CG, behind the counted oracle. They run as plain Python only."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from plgd._core.box import Box
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.limits import check_matrix
from plgd._core.parameters import parameter
from plgd._core.status import Status
from plgd._solvers.library_oracle import NO_LIMIT, LibraryOracle, RunEnded

_LIMIT_REACHED = 1  # This is SciPy's status when it reaches `maxiter` or `maxfun`.


def _takes_workers() -> bool:
    import scipy

    return np.lib.NumpyVersion(scipy.__version__) >= "1.16.0"


def _status_of(result: Any) -> Status:
    if math.isnan(result.fun):
        return Status.NOT_FINITE
    if result.success:
        return Status.TOLERANCE
    return Status.MAX_STEPS if result.status == _LIMIT_REACHED else Status.LINE_SEARCH_FAILED


@dataclass(kw_only=True)
class ScipyMethod:
    capabilities = Capabilities(compiles=False, takes_differences=True, requests_option="inner_tol")
    eps: float = parameter(0.0, "without a gradient, the absolute step of differences", above=0)
    finite_diff_rel_step: float = parameter(0.0, "a relative step, in place of eps", at_least=1e-15)
    gtol: float = parameter(1e-5, "stop at max |gᵢ| ≤ gtol", at_least=0)
    maxiter: int = parameter(
        0,
        "limit on steps; SciPy's own holds only if no budget is set",
        at_least=0,
        supplied="max_steps",
    )
    inner_tol: float = parameter(0.0, "pass this fixed tol= to the functions", above=0)
    requests: Any = None  # Whoever builds the run sets this.
    # `minimize` hands these options to SciPy as they are, and also its string for `jac`.
    passed_on: ClassVar[tuple[str, ...]] = ()
    scipy_options: dict[str, Any] = field(default_factory=dict)
    scheme: str | None = None
    result: Any = None  # SciPy's own, once it has returned.

    def __post_init__(self) -> None:
        # Imported here so that the run's clock does not count it.
        from scipy.optimize import minimize

        self._minimize = minimize

    def _run(self, oracle: Oracle, monitor: Monitor, x: Vector, method: str, **more: Any) -> None:
        if self.inner_tol:
            self.requests.hold(method.lower(), "tol", self.inner_tol)
        box = getattr(self, "box", None)
        wrapped = LibraryOracle(oracle, monitor, x, box)
        options = {"gtol": self.gtol, **more, **self.scipy_options}
        if self.eps:
            options["eps"] = self.eps
        jac: Any = wrapped.jac or self.scheme
        if self.finite_diff_rel_step:
            options["finite_diff_rel_step"] = self.finite_diff_rel_step
        if "finite_diff_rel_step" in options:
            jac = jac or "2-point"  # SciPy reads it only with a string.
        if (in_parallel := getattr(oracle, "values_in_parallel", None)) and _takes_workers():
            options["workers"] = lambda _, points: wrapped.values(list(points), in_parallel)
        if self.maxiter:
            options["maxiter"] = min(self.maxiter, NO_LIMIT)

        steps = 0

        def report(intermediate_result: Any) -> None:
            nonlocal steps
            steps += 1
            try:
                # SciPy can step out of f's domain and go on. Such a point must not be returned.
                if not math.isnan(intermediate_result.fun):
                    wrapped.report(intermediate_result.x, float(intermediate_result.fun))
            except RunEnded:
                # Either way SciPy returns its result. At its own limit it also finishes the step.
                if steps != self.maxiter:
                    raise StopIteration from None

        with suppress(RunEnded):
            wrapped.report(x, wrapped.f)
            self.result = self._minimize(
                wrapped.value,
                x,
                jac=jac,
                bounds=box and box.pairs(),
                method=method,
                callback=report,
                options=options,
            )
            monitor.end(_status_of(self.result), math.nan)


@dataclass(kw_only=True)
class Lbfgsb(ScipyMethod):
    """SciPy's L-BFGS-B. It keeps SciPy's defaults and stop rules, and requires no constants."""

    capabilities = replace(ScipyMethod.capabilities, takes_bounds=True, set_by_tol=("gtol", "ftol"))
    box: Box | None = None
    maxcor: int = parameter(10, "number of curvature pairs kept", at_least=1, at_most=1000)
    maxls: int = parameter(20, "limit on trials per line search", at_least=1, at_most=NO_LIMIT)
    ftol: float = parameter(1e7 * 2.0**-52, "stop at this relative decrease in f", at_least=0)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        options = {"maxcor": self.maxcor, "ftol": self.ftol, "maxls": self.maxls}
        if self.maxiter:
            options["maxfun"] = NO_LIMIT
        self._run(oracle, monitor, x, "L-BFGS-B", **options)


@dataclass(kw_only=True)
class Bfgs(ScipyMethod):
    """SciPy's BFGS. It keeps SciPy's defaults and stop rule, and requires no constants."""

    passed_on = ("norm", "c1", "c2", "return_all", "xrtol", "hess_inv0")

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        check_matrix(x.size, x.size)
        self._run(oracle, monitor, x, "BFGS")


@dataclass(kw_only=True)
class ConjugateGradient(ScipyMethod):
    """SciPy's nonlinear CG. It keeps SciPy's defaults and stop rule, and requires no constants."""

    passed_on = ("norm", "c1", "c2", "return_all")

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        self._run(oracle, monitor, x, "CG")
