"""Whether a user's `fun` and `jac` can judge a solver: they must repeat, and match each other."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from plgd._core.box import Box
from plgd._core.contracts import Objective, Vector

_ADVICE = "Verdicts rest on it. If it is inexact, pass it as inexact_{}, beside a tight reference."
_REPEATS_WITHIN = 1e-9  # threads may add up in another order
_MATCHES_WITHIN = 1e-6  # of the slope that the gradient allows
_STEPS = 1e-2 * 0.3 ** np.arange(12)
_DIRECTIONS = 2
_ASIDE = 0.05  # x₀ is often special: zeros hide terms, and lie on kinks


def _mismatch(value: Callable[[Vector], float], x: Vector, g: Vector, along: Vector) -> float:
    """The relative error of the slope, if central differences are sure of one; else 0."""
    size, slopes = float(np.linalg.norm(g * along)), []
    for step in _STEPS:
        slopes.append((value(x + step * along) - value(x - step * along)) / (2.0 * step))
        if abs(slopes[-1] - g @ along) <= _MATCHES_WITHIN * size:
            return 0.0
    triples = np.lib.stride_tricks.sliding_window_view(slopes, 3)
    doubts = np.where(np.isfinite(triples).all(1) & triples.all(1), np.ptp(triples, axis=1), np.inf)
    slope = triples[doubts.argmin(), 1]
    error = abs(slope - g @ along)
    return error / max(size, abs(slope)) if error > 10.0 * doubts.min() else 0.0


def _warning_at(objective: Objective, x: Vector, scale: Vector, has_jac: bool) -> str:
    values = objective.value(x), objective.value(x)
    if abs(values[0] - values[1]) > _REPEATS_WITHIN * abs(values[0]):
        return "fun does not repeat: it gave two values at one point. " + _ADVICE.format("fun")
    if not has_jac:
        return ""
    g = objective.gradient(x)
    if np.linalg.norm(objective.gradient(x) - g) > _REPEATS_WITHIN * np.linalg.norm(g):
        return "jac does not repeat: it gave two gradients at one point. " + _ADVICE.format("jac")
    for along in scale * np.random.default_rng(1).standard_normal((_DIRECTIONS, x.size)):
        if error := _mismatch(objective.value, x, g, along):
            text = (
                f"jac does not match fun: near x₀ their slopes differ by {error:.2g} of the slope."
            )
            return f"{text} {_ADVICE.format('jac')}"
    return ""


def reference_warning(objective: Objective, x0: Vector, box: Box | None, has_jac: bool) -> str:
    scale = np.abs(x0) + (x0 == 0)
    step = _ASIDE * scale * np.random.default_rng(0).uniform(-1, 1, x0.size)
    aside = x0 + (box.inward(x0, step) / 2 if box else step)
    for x in (aside, x0):
        # What raises here, a run will meet and report.
        with suppress(Exception, SystemExit), np.errstate(all="ignore"):
            if np.isfinite(objective.value(x)):
                room = 10.0 * np.minimum(x - box.lower, box.upper - x) if box else scale
                return _warning_at(objective, x, np.minimum(scale, room), has_jac)
    return ""
