"""The first metric is a diagonal of measured curvatures, which takes the variables' units out."""

import math

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default import constants as c
from plgd._solvers.default import differences
from plgd._solvers.default.reductions import deviation, median
from plgd._solvers.default.state import State

_FIRST_LENGTH = 1e-2  # As a share of a variable's size.
_PROBES_AVERAGED = 4
_MOST_PROBED_SINGLY = 12  # Past this, a few random probes are cheaper than one for each variable.
_UNEVEN_SCALES = 1.5  # Random probes scatter almost this much in the logarithm.
_MOST_GAIN = 100.0  # No variable may promise more than this many times the median's gain.


def first_scales(state: State, noise: Vector) -> Vector:
    """Return each variable's inverse curvature. `noise` bounds the served gradient's error."""
    (x, f, g), sizes, f_scale = state.here, state.sizes, state.f_scale()
    if not state.oracle.has_gradient:
        rise = differences.wanted_rise(state)
        lengths, slopes, bends = differences.along_coordinates(state, x, f, 1e-4 * sizes, rise)
        state.here = state.here._replace(g=(g := np.where(lengths == 0, 0.0, slopes / lengths)))
        curvatures = np.maximum(np.abs(bends), state.slack() * (slopes != 0)) / lengths**2
    else:
        lengths = _FIRST_LENGTH * np.fmin(sizes, f_scale / np.abs(g))
        hidden = (
            2 * c.EQUAL_WITHIN * noise
            + c.SHORT_LENGTH * np.abs(g)
            + 100 * c.EPS * f_scale / sizes / x.size
        )
        if x.size <= _MOST_PROBED_SINGLY:
            curvatures = np.array(
                [_curvature(state, i, lengths[i], hidden[i]) for i in range(x.size)]
            )
        else:
            curvatures = _curvatures_at_once(state, hidden)
    scales = 1.0 / curvatures
    seen = (scales > 0.0) & (scales < math.inf)
    usual = median((scales / sizes**2)[seen]) if seen.any() else 1.0 / f_scale
    scales = np.where(seen, scales, usual * sizes**2)
    # Near an inflection a curvature is small by chance, so no variable may promise too much.
    most_gain = max(2 * f_scale, _MOST_GAIN * median(scales * g * g))
    return np.fmin(scales, most_gain / g / g)


def _curvature(state: State, i: int, length: float, hidden: float) -> float:
    """Probe one variable. If its slope does not visibly change, return the most that could hide."""
    oracle, (x, _, g), f_scale = state.oracle, state.here, state.f_scale()
    step, curvature = np.zeros(x.size), math.nan
    farthest = f_scale / max(abs(g[i]), hidden) / 2
    for tries in range(1, c.MOST_TRIES + 1):
        step[i] = -math.copysign(length, g[i])
        probe = oracle.moved(x, oracle.inward(x, step))
        if not (moved := abs(probe[i] - x[i])):
            break
        change = abs(oracle.gradient(probe)[i] - g[i])
        # A variable that shows neither slope nor curvature has no scale of its own.
        curvature = np.fmax(change, hidden) / moved if max(change, abs(g[i])) > hidden else math.nan
        if not change * moved <= 10 * f_scale:
            length = farthest = moved * np.fmax(
                np.sqrt(_FIRST_LENGTH * f_scale / change / moved), 1e-3
            )
        elif change > hidden or moved > farthest / 2 or moved < length / 2:
            break
        else:
            length = min(c.WIDENING**tries * moved, farthest)
    return curvature


def _curvatures_at_once(state: State, hidden: Vector) -> Vector:
    """Equilibrate the Hessian's rows by random probes, after Bradley and Murray (2011).

    Let B be the Hessian, ℓ the probes' lengths, and s random signs. The step ℓ∘s changes the
    gradient by y = B(ℓ∘s), and the mean of (ℓᵢyᵢ)² is rᵢ², where rᵢ is the norm of row i of
    diag(ℓ)·B·diag(ℓ). Dividing each ℓᵢ by √rᵢ evens these norms out. Once they are even, rᵢ/ℓᵢ²
    serves as the curvature of variable i.
    """
    oracle, (x, _, g), sizes, f_scale = state.oracle, state.here, state.sizes, state.f_scale()

    def unevenness(guess: Vector) -> float:
        return deviation(np.log(np.abs(guess * g)[sloped])) if sloped.any() else 0.0

    # The first lengths are equal if that suits the gradient, and else follow x or the gradient.
    sloped = np.abs(g) > hidden
    lengths = min((np.full(x.size, median(sizes)), sizes), key=unevenness)
    if unevenness(lengths) > 2 * _UNEVEN_SCALES:
        lengths = np.where(sloped, median(np.abs(lengths * g)[sloped]) / np.abs(g), lengths)
    lengths = _FIRST_LENGTH * lengths * np.fmin(1.0, f_scale / np.linalg.norm(lengths * g))
    curvatures, squares, count = np.full(x.size, math.nan), np.zeros(x.size), 0
    for _ in range(2 * c.MOST_TRIES):
        change = (
            oracle.gradient(oracle.moved(x, oracle.inward(x, lengths * oracle.signs(x.size)))) - g
        )
        if not np.isfinite(change).all():
            lengths, squares, count = lengths / c.WIDENING, 0 * squares, 0
            continue
        squares, count = squares + (change * lengths / f_scale) ** 2, count + 1
        rows = np.maximum(f_scale * np.sqrt(squares / count), hidden * lengths / 2)
        seen = rows > hidden * lengths / 2
        curvatures = np.where(seen if seen.any() else sloped, rows / lengths**2, math.nan)
        level = (
            min(median(rows[seen]), _FIRST_LENGTH * f_scale / x.size) if seen.any() else math.nan
        )
        starved = (
            ~seen
            & (np.abs(g) + hidden > 0)
            & ((np.abs(g) + hidden) * lengths < _FIRST_LENGTH * f_scale / x.size)
        )
        logs = np.log(rows[seen] / median(rows[seen])) if seen.any() else np.zeros(1)
        if (
            deviation(logs) > 1.5 * _UNEVEN_SCALES
            or logs.max() > 2 * _UNEVEN_SCALES
            or (starved & (sloped | ~seen.any())).any()
        ):
            lengths = lengths * np.where(
                seen, np.sqrt(level / rows), np.where(starved, c.WIDENING, 1.0)
            )
            lengths = np.where(x == 0, lengths, np.minimum(lengths, sizes))
            squares, count = 0 * squares, 0
        elif count == _PROBES_AVERAGED or not seen.any():
            break
    # Random probes are rough, so a variable keeps its own scale only if that is far from the rest.
    logs = np.log(curvatures)
    if not (known := np.isfinite(logs)).any():
        return curvatures
    middle = median(logs[known])
    are_uneven = deviation(logs[known]) > _UNEVEN_SCALES
    is_own = are_uneven | (np.abs(logs - middle) > 3 * _UNEVEN_SCALES)
    return np.where(is_own, curvatures, np.exp(middle))
