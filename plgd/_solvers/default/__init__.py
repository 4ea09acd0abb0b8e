"""The default method: descend, then confirm. docs/default-method.md gives it as pseudo-code."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from plgd._core.box import Box
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector, has_gradient
from plgd._core.parameters import parameter
from plgd._solvers.default import run
from plgd._solvers.default.findings import Ended, Findings
from plgd._solvers.default.metric import DenseMetric, first_metric
from plgd._solvers.default.oracle import MethodOracle
from plgd._solvers.default.state import State


@dataclass(kw_only=True)
class AdaptiveLbfgs:
    """A quasi-Newton method that measures its oracle's error, and stops when f is as low as that
    allows. It is given no constants."""

    capabilities = Capabilities(
        compiles=False, takes_bounds=True, requests_option="inner_tol", stop_promise=2.7
    )
    memory: int = parameter(
        0, "pairs that L-BFGS keeps; 0 chooses, with full BFGS to n = 200", at_least=0, at_most=1000
    )
    ftol: float = parameter(0.0, "also stop at an estimated gap of ftol·max(|f|, 1)", at_least=0)
    # At a factor of 4, these span the 10⁴⁸ by which a first step could be wrong.
    maxls: int = parameter(80, "most trials of one line search", at_least=1)
    use_budget: bool = parameter(False, "under fresh noise, keep averaging until a budget is spent")
    inner_tol: object = parameter(
        None,
        "[loosest, tightest]: pass tol= to the functions, and tighten it as needed",
        is_range=True,
    )
    # Whoever builds the run sets these.
    hess_inv0: Any = None
    box: Box | None = None
    requests: Any = None
    relative_step: float = 0.0  # That of the differences, where the user fixes it.
    findings: Findings = field(default_factory=Findings)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        self.findings.differenced = not has_gradient(oracle)
        asked = MethodOracle(oracle, monitor, self, x)
        try:
            status = run.solve(State(self, asked, monitor, x))
        except Ended as ended:
            status = ended.status
        asked.check_failed_functions()
        monitor.end(status, self.findings.noise_level)

    def inverse_hessian(self, n: int) -> Any:
        """A run that ended at x₀ has measured nothing. Like SciPy's BFGS, it gives I."""
        metric = self.findings.metric or first_metric(np.ones(n), self.memory, self.hess_inv0)
        if isinstance(metric, DenseMetric):
            return (metric.matrix + metric.matrix.T) / 2
        # It imports scipy.sparse, which is slow to load.
        from plgd._solvers.default.inverse_hessian import InverseHessian

        return InverseHessian(metric)
