"""The default method: quasi-Newton steps in each variable's own scale, until the error of the
oracle accounts for what is left. docs/default-method.md explains it.

`run` takes the steps, from a `metric` and a `search`. When they falter, `review` finds the cause,
with `floors` and `contradiction` over the measurements of `noise`. It then tries a remedy, or ends
the run by the rules of `stop` and after an `audit`. `gradients` hides whether a gradient is served
or comes from `differences`, and `scales` measures curvatures. Before a stop, `valleys` and
`winding` seek a narrow valley and follow it, as `wide_model` does from values alone.
"""

import math
from dataclasses import dataclass, field

from plgd._core.box import Box
from plgd._core.capabilities import Capabilities
from plgd._core.contracts import Monitor, Oracle, Vector, has_gradient
from plgd._core.parameters import parameter
from plgd._solvers.default.audit import Findings
from plgd._solvers.default.differences import Differences
from plgd._solvers.default.gradients import Differenced, Served
from plgd._solvers.default.run import Run
from plgd._solvers.default.site import Site
from plgd._solvers.default.stop import FLOOR

# More pairs gain little, and at large n each takes 16n bytes.
_MEMORY, _MEMORY_WHEN_LARGE, _LARGE = 30, 10, 100_000


@dataclass(kw_only=True)
class AdaptiveLbfgs:
    """L-BFGS that measures its oracle's error, and stops when f is as low as that allows.

    Told nothing.
    """

    # The true ‖∇f‖ at its stop, in Δ, as docs/default-method.md proves it for fresh noise.
    capabilities = Capabilities(
        compiles=False, takes_bounds=True, stop_promise=math.hypot(1.0, FLOOR)
    )
    memory: int = parameter(
        0, "steps remembered; 0 means 30, or 10 past n = 100,000", at_least=0, at_most=1000
    )
    ftol: float = parameter(0.0, "also stop at an estimated gap of ftol·max(|f|, 1)", at_least=0)
    # At a factor of 4, these span the 10⁴⁸ by which a first step could be wrong.
    maxls: int = parameter(80, "most trials of one line search", at_least=1)
    box: Box | None = None
    central: bool = False  # differences are central from the start
    relative_step: float = 0.0  # of the differences, where the user fixes it
    findings: Findings = field(default_factory=Findings)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        site, self.findings.differenced = Site(oracle, self.box), not has_gradient(oracle)
        gradients = (
            Served(site)
            if has_gradient(oracle)
            else Differenced(Differences(site, x.size, self.central, self.relative_step))
        )
        memory = self.memory or (_MEMORY if x.size <= _LARGE else _MEMORY_WHEN_LARGE)
        Run(site, gradients, monitor, memory, self.ftol, self.maxls, self.findings).solve(x)
