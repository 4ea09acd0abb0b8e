"""What a problem, noise model or solver can do, as one typed record.

A part that differs from the defaults says so with a class attribute, such as
`capabilities = Capabilities(compiles=False)`. A comment says what a true value means.
"""

import math
from dataclasses import dataclass
from typing import Any

# Unless its config says otherwise, a user's solver is held to ‖∇f‖ ≤ this times Δ at its stop. The
# paper's rule ‖g‖ ≤ √6·Δ guarantees that much.
USUAL_STOP_PROMISE = 1.0 + math.sqrt(6.0)


@dataclass(frozen=True, kw_only=True)
class Capabilities:
    # Its methods stay within what `plgd._native` can compile.
    compiles: bool = True
    # The optional dependency that it needs: the name of plgd's extra, and of the package.
    extra: tuple[str, str] | None = None

    # A problem always knows f*. Where it may not, the study estimates f* by a reference solve.
    knows_f_star: bool = True
    # A problem may know L and μ, so that costs can be plotted against L/μ.
    knows_L_and_mu: bool = False
    # A problem has a penalty if this parameter is set.
    penalty_parameter: str = ""
    # A problem is a collection, and this parameter chooses one of its members.
    member_parameter: str = ""
    # The names of a problem's own constants, or None if only building it can show them.
    constants: tuple[str, ...] | None = ()
    # The costs that a built-in problem or solver adds to, for checking a config before any run.
    costs: tuple[str, ...] = ()
    # A problem charges these costs only if the solver makes requests, or if the study compares
    # solvers by one of them. Its other runs can then be compiled.
    costs_on_demand: tuple[str, ...] = ()

    # A noise model builds each gradient from n values, so it needs no gradient from the problem.
    differences_values: bool = False
    # A noise model asks the problem for the gradient at x, and for nothing else.
    asks_only_at_x: bool = True
    # A noise model states the size of its error, and keeps no state beyond its own counters.
    # Otherwise the study measures the error of the gradients that were served.
    states_its_error: bool = True
    # A noise model's Δ bounds every error, as the theorems assume, and is not only a mean size.
    is_bounded: bool = True
    # A noise model has the fields `receiver` and `charge`, to take requests and to charge costs.
    takes_requests: bool = False

    # A solver has a field `box`, which is set to the bounds before it starts.
    takes_bounds: bool = False
    # A solver has a field `prox`, and so can solve a problem with a penalty.
    takes_prox: bool = False
    # A solver takes its own finite differences where only values are served.
    takes_differences: bool = False
    # A solver reports its gradients to the monitor, so a study's gtol and rtol can end its runs.
    reports_gradients: bool = True
    # A solver keeps a dict `extra_values` of numbers, which become further columns of its trace.
    reports_extra_values: bool = False
    # A solver has a field `requests`, through which it passes keywords with its calls.
    makes_requests: bool = False
    # A solver makes requests only if this option is set.
    requests_option: str = ""
    # A solver can be run in minibatches of rows, whose size is its `requests_option`.
    takes_batches: bool = False
    # A solver often runs until its budget ends, so its jobs are started first.
    spends_its_budget: bool = False
    # The options of a solver that the argument `tol` of `minimize` sets.
    set_by_tol: tuple[str, ...] = ("gtol",)
    # The true ‖∇f‖ that a solver guarantees at its stop, as a multiple of Δ.
    stop_promise: float = math.nan


def capabilities_of(part: Any) -> Capabilities:
    """Return the capabilities of a part's class or instance."""
    return getattr(part, "capabilities", Capabilities())
