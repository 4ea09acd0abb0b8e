"""The status numbers and messages of a result: why the run ended, and what to do next."""

from plgd._core.contracts import Vector
from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._solvers import DEFAULT_SOLVER
from plgd._solvers.default.findings import Cause, Findings

_BUDGET = "Stopped at the limit on {}, with ‖g‖ = {{g:.3g}}. Raise {}, or start again from x."

# The numbers are public. They agree with SciPy's wherever SciPy has the same ending.
NOT_FINITE_CODE, UNBOUNDED_CODE, STOPPED_CODE = 3, 4, 99
_CODES = {
    **dict.fromkeys((Status.NOISE_FLOOR, Status.TOLERANCE, Status.CONVERGED), 0),
    **dict.fromkeys((Status.MAX_STEPS, Status.MAX_CALLS, Status.MAX_SECONDS), 1),
    **dict.fromkeys((Status.LINE_SEARCH_FAILED, Status.HESSE_FAILED), 2),
    Status.NOT_FINITE: NOT_FINITE_CODE,
    Status.UNBOUNDED: UNBOUNDED_CODE,
    Status.WRONG_GRADIENT: 5,
    Status.STOPPED: STOPPED_CODE,
}
_MESSAGES = {
    Status.NOISE_FLOOR: "Met the method's rule for the noise floor: ‖g‖ = {g:.3g}, "
    "for an error of {delta:.3g}.",
    Status.TOLERANCE: "Reached the tolerance: ‖g‖ = {g:.3g}. "
    "For a better point, ask for a smaller one.",
    Status.CONVERGED: "The method returned, so its own stop rule was met: ‖g‖ = {g:.3g}.",
    Status.MAX_STEPS: _BUDGET.format("steps", "maxiter"),
    Status.MAX_CALLS: _BUDGET.format("calls", "maxcalls or maxfun"),
    Status.MAX_SECONDS: _BUDGET.format("time", "maxtime"),
    Status.LINE_SEARCH_FAILED: "No step lowered the function, with ‖g‖ = {g:.3g}, and the point is "
    "not shown to be at the noise floor. Check that the gradient belongs to the function, and that "
    "the function is smooth and finite around x.",
    Status.HESSE_FAILED: "MINUIT's HESSE could not measure the Hessian, so the point is not shown "
    "to be a minimum. f may be flat in some direction; if it is noisy, set the option precision.",
    Status.NOT_FINITE: "A step led to a value or gradient that is not finite. "
    "Check the function's domain; if you gave L, it may be too small.",
    Status.UNBOUNDED: "The function appears to be unbounded below: it kept decreasing without "
    "slowing down. Check its sign, or add a penalty.",
    Status.WRONG_GRADIENT: "The values rise where the gradient says that they fall, so one of them "
    "appears to be wrong. Check the gradient's sign, for example with scipy.optimize.check_grad, "
    "and the values' accuracy.",
    Status.STOPPED: "The callback raised StopIteration. To go on, start again from x.",
}
_CAVEATS = {
    (Status.NOISE_FLOOR, "adaptive-l-delta"): (
        f" This method can take curvature for noise; {DEFAULT_SOLVER!r} checks its estimate."
    ),
    **{
        (Status.TOLERANCE, name): " This is SciPy's own stop rule, which does not allow for noise."
        for name in ("l-bfgs-b", "bfgs", "cg")
    },
    (Status.TOLERANCE, "minuit"): " This is MINUIT's own stop rule, on its estimate of the gap.",
}


_FLOOR = "Reached the noise floor: the gap to a minimum is {about} {gap:.2g}. "
_LOWER_BOUND = " The gradient's error is at least {delta:.2g}; values can share or hide more."
_CAUSES = {
    Cause.FRESH: _FLOOR + "The gradient has fresh noise of about {delta:.2g}, so averaging more "
    "gradients would give a better point; the option use_budget does that.",
    Cause.BIAS: _FLOOR + "The values' slope and the gradient disagree by about {delta:.2g}, "
    "and either may be the inaccurate one. The estimate allows for that, so the true gap may be "
    "smaller. It would fall if the two agreed better.",
    Cause.ROUNDING: _FLOOR
    + "What is left of the gradient is rounding or roughness."
    + _LOWER_BOUND,
}
_OWN_DIFFERENCES = (
    _FLOOR + "Finite differences of these values show no more; jac, or more accurate values, could "
    "give a better point." + _LOWER_BOUND
)
_FLAT = (
    "The values do not change, or hardly, around x, so no minimum can be shown. It may be a "
    "plateau, or f may round its argument or its value. Start elsewhere, or use more precision."
)
_KINK = (
    "The function has a kink or a jump at x, so no minimum can be shown. This method needs a "
    "smooth function: smooth it, use bounds in place of an absolute value, or use another method."
)
_ZERO_WITH_ERROR = " It has an error of about {delta:.2g}, so a gap of {gap:.2g} may remain."
_BUDGET_USED = _FLOOR + "The rest of the budget was spent on averaging the noise."
_RAISED = " Your function raised {} at one or more trial points, which shortened those steps."
_OWN_DIFFERENCES_FAILED = (
    "No step lowered the function, and the point is not shown to be a minimum. Check that the "
    "function is smooth and finite around x, or give bounds that keep it so."
)


def explain(
    status: Status, method: str, g: Vector, findings: Findings, bounded: bool
) -> tuple[int, str]:
    """Return the public status number and the message. With bounds, g is the projected gradient."""
    code, text = _CODES[status], _MESSAGES[status]
    if status == Status.NOISE_FLOOR:
        text = _OWN_DIFFERENCES if findings.differenced else _CAUSES.get(findings.cause, text)
        if findings.has_averaged_enough:
            text = _BUDGET_USED
    elif status == Status.LINE_SEARCH_FAILED:
        if findings.differenced:
            text = _OWN_DIFFERENCES_FAILED
        text = {Cause.FLAT: _FLAT, Cause.KINK: _KINK}.get(findings.cause, text)
    about = "at least about" if findings.gap_is_lower_bound else "estimated at"
    text = text.format(about=about, g=norm(g), delta=findings.noise_level, gap=findings.gap)
    text += _CAVEATS.get((status, method), "")
    if status.success and not (g.any() or findings.differenced):
        text = (
            f"Reached a point where the gradient is zero{', within the bounds' if bounded else ''}."
        )
        if status == Status.NOISE_FLOOR and findings.gap > 0:
            text += _ZERO_WITH_ERROR.format(delta=findings.noise_level, gap=findings.gap)
    return code, text + (_RAISED.format(findings.raised) if findings.raised else "")
