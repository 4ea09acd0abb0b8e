"""What a run reports of its oracle, and a last look at a gradient before a success rests on it."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._solvers.default.noise import CLIFF, Line, measure_slope
from plgd._solvers.default.site import EPS
from plgd._solvers.default.state import State

_DIRECTIONS = 2
_LARGE_GAP = 0.05  # of the fall so far: an error that leaves this much may be a mistake
_ALIKE = 0.5  # a constant error changes no curvature, so the two should agree this well
_REPEATS = 4  # of a gradient, to tell fresh noise; in one variable, two often agree
_FARTHEST = 0.1  # of a variable's size
_FAR_ABOVE_NOISE = 1e3  # slacks: a gap that no mismeasured noise explains
_ROUNDING = 100 * EPS  # of f's range: a noise that may not have been measured


class Cause(Enum):
    UNKNOWN = auto()
    FRESH = auto()  # noise in the gradient that differs from call to call
    BIAS = auto()  # the values contradict the gradient
    ROUNDING = auto()  # a gradient that repeats is rough, or the step is lost in x
    VALUES = auto()  # the values' noise hides what is left
    FLAT = auto()  # f does not change, though it has no minimum here that could be shown


@dataclass
class Findings:
    cause: Cause = Cause.UNKNOWN
    noise_level: float = math.nan
    gap: float = math.nan  # the estimate of f − f*
    differenced: bool = False


def _lines_at_random(state: State, findings: Findings) -> list[Line]:
    """Adds what the values show of a bias in other directions than the steps'."""
    site, here = state.site, state.here
    scales = state.scales * site.free(here)
    noise = max(
        state.values.at(here.f), 0.0 if state.values.deviation else _ROUNDING * state.span()
    )
    lines, squares = [], 0.0
    for _ in range(_DIRECTIONS):
        direction = scales**0.5 * site.signs(scales.size)
        if line := measure_slope(site, here, state.nearby_along(direction), noise, points=3):
            # For the error v, the mean of this square is vᵀDv.
            squares += (
                line.error_of(here.g) * norm(direction) / norm(line.step)
            ) ** 2 / _DIRECTIONS
            lines.append(line)
    findings.gap = max(findings.gap, squares / 2.0)
    findings.noise_level = max(findings.noise_level, math.sqrt(squares / scales[scales > 0].mean()))
    return lines


def audit(state: State, findings: Findings, misleading: Line | None, rough: bool) -> Status:
    """A bias is a floor. A gradient that belongs to another function is not."""
    here, lines = state.here, [misleading] if misleading else []
    exact = not state.values_are_coarse()
    if exact and not rough and state.site.free(here).any():
        lines += _lines_at_random(state, findings)
    if findings.gap <= _LARGE_GAP * state.fall():
        return Status.NOISE_FLOOR
    for line in (line for line in lines if line.error_of(here.g)):
        # Far enough for the gradient to change by as much as its error.
        reach = min(
            line.error_of(here.g) / (abs(line.bend) + line.bend_doubt),
            _FARTHEST / state.length(line.step),
        )
        step = state.site.inward(here.x, max(reach, 1.0) * line.step)
        x = state.site.moved(here.x, step)
        f, g = state.site.probe_value(x), state.site.probe_gradient(x)
        error_here = (here.g.dot(line.step) - line.slope) * norm(step) / norm(line.step)
        mean_error = (here.g + g).dot(step) / 2.0 - (f - here.f)  # by the trapezoid rule
        change = (g - here.g).dot(step) / 2.0
        reverses = line.slope * here.g.dot(line.step) < 0.0
        straight = abs(line.bend) <= line.bend_doubt and exact
        excess = abs(mean_error - error_here) - _ALIKE * abs(change) - state.slack()
        # Fresh noise is no constant error either, and is no mistake.
        differs = excess > 0.0 and all(
            excess > _REPEATS * norm(state.site.probe_gradient(x) - g) * norm(step)
            for _ in range(_REPEATS)
        )
        if differs or (reverses and straight):
            findings.cause = Cause.UNKNOWN
            return (
                Status.WRONG_GRADIENT if reverses and not state.steps else Status.LINE_SEARCH_FAILED
            )
    return Status.NOISE_FLOOR


def audit_differences(state: State, findings: Findings) -> Status:
    """Only the values' noise is a floor. A far larger error comes from a jump within the steps."""
    large = max(CLIFF * state.height(), _FAR_ABOVE_NOISE * state.slack(), EPS * state.fall())
    if findings.cause is Cause.BIAS and findings.gap > large:
        findings.cause = Cause.UNKNOWN
        return Status.LINE_SEARCH_FAILED
    findings.cause, findings.gap = Cause.VALUES, max(findings.gap, state.slack())
    return Status.NOISE_FLOOR
