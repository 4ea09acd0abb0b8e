"""What each ending means and what to do next."""

from plgd._core.contracts import Vector
from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._solvers import DEFAULT_SOLVER

_BUDGET = "Stopped at the limit on {}, with ‖g‖ = {{g:.3g}}. Raise {}, or start again from x."

# The numbers are public. They agree with SciPy's wherever SciPy has the same ending.
_ENDINGS = {
    Status.NOISE_FLOOR: (
        0,
        "Reached the noise floor: ‖g‖ = {g:.3g}, with a gradient error of about {delta:.3g}. "
        "Only a more accurate gradient would give a better point.",
    ),
    Status.TOLERANCE: (
        0,
        "Reached the tolerance: ‖g‖ = {g:.3g}. For a better point, ask for a smaller one.",
    ),
    Status.MAX_STEPS: (1, _BUDGET.format("steps", "maxiter")),
    Status.MAX_CALLS: (1, _BUDGET.format("calls", "maxcalls")),
    Status.MAX_SECONDS: (1, _BUDGET.format("time", "maxtime")),
    Status.LINE_SEARCH_FAILED: (
        2,
        "No step lowered the function, with ‖g‖ = {g:.3g}, and the point is not shown to be at "
        "the noise floor. Check that the gradient belongs to the function, and that the function "
        "is smooth and finite around x.",
    ),
    Status.NOT_FINITE: (
        3,
        "A step led to a value or gradient that is not finite. Check the function's domain; "
        "if you gave L, it may be too small.",
    ),
    Status.UNBOUNDED: (
        4,
        "The function appears to be unbounded below: it kept falling without slowing down. "
        "Check its sign, or add a penalty.",
    ),
    Status.WRONG_GRADIENT: (
        5,
        "The gradient appears to be wrong: the function rises where the gradient says it falls. "
        "Check its sign, for example with scipy.optimize.check_grad.",
    ),
    Status.STOPPED: (99, "The callback raised StopIteration. To go on, start again from x."),
}
_CAVEATS = {
    (Status.NOISE_FLOOR, "adaptive-l-delta"): (
        f" This method can take curvature for noise; {DEFAULT_SOLVER!r} checks its estimate."
    ),
    **{
        (Status.TOLERANCE, peer): " This is SciPy's own stop rule, which does not allow for noise."
        for peer in ("l-bfgs-b", "bfgs", "cg")
    },
    (Status.TOLERANCE, "minuit"): " This is MINUIT's own stop rule, on its estimate of the gap.",
}


def explain(status: Status, method: str, g: Vector, delta: float) -> tuple[int, str]:
    """The public status number, and the message."""
    code, text = _ENDINGS[status]
    if status.success and not g.any():
        return code, "Reached a point where the gradient is zero."
    return code, text.format(g=norm(g), delta=delta) + _CAVEATS.get((status, method), "")
