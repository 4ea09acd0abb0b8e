"""Holds a gradient against its measured error, and estimates the gap that the error leaves."""

import numpy as np
from numpy.typing import NDArray

from plgd._core.contracts import Vector
from plgd._solvers.default import stop
from plgd._solvers.default.audit import Findings
from plgd._solvers.default.gradients import Served
from plgd._solvers.default.scales import FEW, one_by_one, scales_from
from plgd._solvers.default.state import State
from plgd._solvers.default.stop import FLOOR

_SAMPLES = 4  # of fresh noise
# Noise that may be shrinking with the gradient is a floor only once it is well above the gradient.
_STRICT_FLOOR, _STRICT_SAMPLES = 0.6, 16
_WORTH_AVERAGING = 0.01  # of the fall so far: the same holds for noise that leaves this much
# Times a variable's own noise: a slope that few samples rarely show by chance, and more never.
_SURE_SLOPE, _SAMPLES_FOR_A_SLOPE = 12.0, 8
_MISMEASURED = 4.0  # a factor in a curvature that the noise of two sound probes does not give
_MOST_MENDED = 120  # variables at a time, so that the work stays linear in n
_FAR_ABOVE, _FAR_TO_GO = 100.0, 0.03  # times a variable's noise, and of its size: a plateau


def is_within(state: State, noise: list[Vector], factor: float = FLOOR) -> bool:
    g, free = state.here.g, None
    if state.site.box and noise:
        free = state.site.free(state.here)
        g, noise = g * free, [v * free for v in noise]
    metrics = state.scales.__mul__, lambda v: state.metric.times(v, free)
    return stop.within(g, noise, metrics, factor)


def note_noise(state: State, noise: list[Vector], findings: Findings) -> None:
    free = state.site.free(state.here)
    # Under noise the pairs can make the metric far too small, so the diagonal has a say.
    metrics = (state.scales * free).__mul__, lambda v: state.metric.times(v, free)
    findings.noise_level = stop.size_of(noise)
    findings.gap = 0.5 * max(stop.mean_square(noise, times) for times in metrics)


def surely_sloped(state: State, noise: list[Vector]) -> NDArray[np.bool_]:
    """The variables whose slopes are far above their own noise. No metric comes into this."""
    g = state.free_gradient()
    return np.abs(g) > _SURE_SLOPE * np.sqrt(np.mean(np.square(noise), axis=0))


def mend_stiff_variables(state: State, noise: list[Vector]) -> bool:
    """Noise that once passed for curvature hides a variable's slope in every metric.

    Probes those that surely slope, for as long as that pays. Returns whether any was too stiff.
    """
    sloped, sizes = np.flatnonzero(surely_sloped(state, noise)), np.max(np.abs(noise), axis=0)
    mended = False
    for start in range(0, min(sloped.size, _MOST_MENDED), FEW):
        scales = scales_from(one_by_one(state, sloped[start : start + FEW], sizes), state)
        too_stiff = scales > _MISMEASURED * state.scales
        if not too_stiff.any():
            break
        state.scales, mended = np.where(too_stiff, scales, state.scales), True
    return mended


def is_fresh_floor(state: State, gradients: Served, findings: Findings, least: int) -> bool:
    """Averages gradients at the point, at least `least` for a yes, until the answer is clear."""
    latest: list[Vector] = []

    def is_strict() -> bool:
        note_noise(state, gradients.noise, findings)
        return gradients.may_shrink() or findings.gap > _WORTH_AVERAGING * state.fall()

    def settled(spread: list[Vector]) -> bool:
        latest[:] = spread
        if not is_within(state, spread, 2 * FLOOR):
            return True
        if is_strict():
            return len(spread) >= _SAMPLES and not is_within(state, spread, 2 * _STRICT_FLOOR)
        if not is_within(state, spread):
            return len(spread) >= _SAMPLES
        doubtful = surely_sloped(state, gradients.noise).any()
        return len(spread) >= (_SAMPLES_FOR_A_SLOPE if doubtful else least)

    gradients.average(state, _STRICT_SAMPLES, settled)
    return bool(latest) and is_within(state, latest, _STRICT_FLOOR if is_strict() else FLOOR)


def is_on_a_plateau(state: State, noise: list[Vector]) -> bool:
    """Whether coarse values hide the fall along a variable that surely has far to go."""
    g = np.abs(state.free_gradient())
    sure = g > _FAR_ABOVE * np.max(np.abs(noise), axis=0)
    far = state.scales * g > _FAR_TO_GO * state.sizes()
    return state.values.is_coarse(state.here.f, abs(state.here.f)) and bool((sure & far).any())
