"""Measures each variable's curvature at the start, which takes its units out of the method."""

import math

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default import constants as c
from plgd._solvers.default import differences
from plgd._solvers.default.reductions import deviation, median
from plgd._solvers.default.state import State

_FIRST_LENGTH = 1e-2  # As a share of the guessed size, or of the move that changes f by its scale.
# Without a gradient, the first probes are at most this share of the guessed size.
_FIRST_DIFFERENCE = 1e-4
_TOO_HIGH = 10.0  # A probe is too long if it bends f by this many times its scale.
_MOST_CUT = 1e-3  # This limits one correction of a probe.
_MOST_GAIN = 100.0  # No variable may promise more than this many times the median's gain.
_SMALL = 0.01  # A gain is small beside f's scale, and a probe's rise beside the gain, below this.
_MOST_PROBED_SINGLY = 12  # Past this, a few random probes are cheaper than one for each variable.
_PROBES_AVERAGED = 4
_WITHOUT_SLOPE = 10.0  # A variable without a clear slope needs a change that is this much clearer.
# Random probes scatter by almost 1.5 in the logarithm. Past these, unevenness is real: as the
# deviation of the first lengths' effects, of the rows or of the curvatures, and in a single one.
_UNEVEN_LENGTHS, _UNEVEN_ROWS, _UNEVEN_CURVATURES = 3.0, 2.25, 1.5
_OUTLYING_ROW, _OUTLYING_CURVATURE = 3.0, 4.5


def hidden_change(state: State) -> Vector:
    """Return the largest change of each slope that could be noise, or rounding in float32."""
    g = state.here.g
    noise = np.sqrt(np.mean(np.square(state.errors or [0 * g]), axis=0))
    return 2 * c.EQUAL_WITHIN * noise + c.SHORT_LENGTH * np.abs(g)


def measure_scales(state: State) -> bool:
    """Set the scales and the sizes, starting from the present sizes as a guess.

    Return whether the result agrees with f's scale. It does if the decrease that the curvatures
    predict is a fair share of that scale, and far above the rise of f over the probes.
    """
    (x, f, g), guess = state.here, state.sizes
    if not state.oracle.has_gradient:
        rise = differences.wanted_rise(state)
        share = min(math.sqrt(rise / state.f_scale()), _FIRST_DIFFERENCE)
        lengths, slopes, bends = differences.along_coordinates(state, x, f, share * guess, rise)
        state.here = state.here._replace(g=(g := np.where(lengths == 0, 0.0, slopes / lengths)))
        curvatures = np.maximum(np.abs(bends), state.slack() * (slopes != 0)) / lengths**2
    elif x.size <= _MOST_PROBED_SINGLY:
        probed = [_curvature(state, i, hidden) for i, hidden in enumerate(hidden_change(state))]
        curvatures, lengths = np.transpose(probed)
    else:
        curvatures, lengths = _curvatures_at_once(state, hidden_change(state))
    # f's scale is at least the change that a probe saw. Up to |f|, it is also the promised gain.
    seen_change, gain = np.nan_to_num(np.abs(g * lengths)).max(), np.nansum(g * g / curvatures)
    f_scale = state.first_f_scale = float(max(state.f_scale(), seen_change, min(gain, abs(f))))
    scales, share = 1.0 / curvatures, 2 * f_scale / x.size
    # The first step that uses too large a scale corrects it, but too small a one is never tried.
    scales = np.where((scales > 0) & (scales < math.inf), scales, np.fmax(guess, 1.0) ** 2 / share)
    state.set_sizes(np.fmin(np.sqrt(share * scales), share / np.abs(g)).clip(c.TINY))
    # Near an inflection a curvature is small by chance, so no variable may promise too much.
    most_gain = max(2 * f_scale, _MOST_GAIN * median(gains := scales * g * g))
    state.scales = np.fmin(scales, most_gain / g / g)
    return bool(max(_SMALL * f_scale, np.sum(lengths**2 / scales) / _SMALL) < gains.sum())


def _curvature(state: State, i: int, hidden: float) -> tuple[float, float]:
    """Return the curvature in one variable, and the length of the probe that showed it.

    If the slope does not visibly change, this is the most curvature that could hide.
    """
    oracle, (x, _, g), f_scale = state.oracle, state.here, state.f_scale()
    step, found = np.zeros(x.size), (math.nan, 0.0)
    length = _FIRST_LENGTH * np.fmin(state.sizes[i], f_scale / abs(g[i]))
    # A probe that changed nothing shows nothing, so the search gives up only past any likely unit.
    farthest = max(f_scale / max(abs(g[i]), hidden, c.EPS * f_scale / max(abs(x[i]), 1)) / 2, 1.0)
    too_short, too_long = 0.0, math.inf
    for tries in range(1, 2 * c.MOST_TRIES + 1):
        step[i] = -math.copysign(length := max(length, c.FEW_ULP * abs(x[i])), g[i])
        probe = oracle.moved(x, oracle.inward(x, step))
        if not (moved := abs(probe[i] - x[i])):
            break
        change = abs(oracle.gradient(probe)[i] - g[i])
        least = hidden + c.EPS * f_scale / moved / x.size
        if math.isfinite(change):
            # A variable that shows neither slope nor curvature has no scale of its own.
            has_scale = max(change, abs(g[i])) > least
            found = (max(change, least) / moved, moved) if has_scale else (math.nan, 0.0)
        if not (change * moved <= _TOO_HIGH * f_scale or change <= max(abs(g[i]), least)):
            too_long = moved
            length = moved * np.fmax(np.sqrt(_FIRST_LENGTH * f_scale / change / moved), _MOST_CUT)
        elif change > least or moved > farthest / 2 or moved < length / 2:
            break
        else:
            too_short = moved
            length = min(moved * c.WIDENING**tries, farthest)
        if too_long < 2 * too_short:
            break
        if not too_short < length < too_long:
            length = math.sqrt(too_short * too_long)
    return found


def _curvatures_at_once(state: State, noise: Vector) -> tuple[Vector, Vector]:
    """Equilibrate the Hessian's rows by random probes, after Bradley and Murray (2011).

    Let B be the Hessian, ℓ the probes' lengths, and s random signs. The step ℓ∘s changes the
    gradient by y = B(ℓ∘s), and the mean of (ℓᵢyᵢ)² is rᵢ², where rᵢ is the norm of row i of
    diag(ℓ)·B·diag(ℓ). Dividing each ℓᵢ by √rᵢ evens these norms out. Once they are even, rᵢ/ℓᵢ²
    serves as the curvature of variable i.
    """
    oracle, (x, _, g), guess, f_scale = state.oracle, state.here, state.sizes, state.f_scale()

    def unevenness(guess: Vector) -> float:
        return deviation(np.log(np.abs(guess * g)[sloped])) if sloped.any() else 0.0

    # The first lengths are equal if that suits the gradient, and else follow x or the gradient.
    sloped = np.abs(g) > noise + c.FEW_ULP * median(np.abs(g * guess)) / np.maximum(guess, 1.0)
    lengths = min((np.full(x.size, median(guess)), guess), key=unevenness)
    if unevenness(lengths) > _UNEVEN_LENGTHS:
        lengths = np.where(sloped, median(np.abs(lengths * g)[sloped]) / np.abs(g), lengths)
    lengths = _FIRST_LENGTH * lengths * np.fmin(1.0, f_scale / np.abs(lengths * g).sum())
    curvatures, squares, count = np.full(x.size, math.nan), np.zeros(x.size), 0
    share, earlier = _FIRST_LENGTH * f_scale / x.size, curvatures
    # An error that repeats can pass for a response at any length, so the lengths need a limit.
    longest = np.where(np.abs(x) < c.TINY_START, math.inf, np.maximum(np.abs(x), 1.0))
    for _ in range(2 * c.MOST_TRIES):
        lengths = np.maximum(lengths, c.FEW_ULP * np.abs(x))
        probe = oracle.moved(x, oracle.inward(x, lengths * oracle.signs(x.size)))
        if not np.isfinite(change := oracle.gradient(probe) - g).all():
            lengths, squares, count = lengths / c.WIDENING, 0 * squares, 0
            continue
        squares, count = squares + (change * lengths / f_scale) ** 2, count + 1
        least = (noise * lengths + c.EPS * f_scale / x.size) / 2
        rows = np.maximum(f_scale * np.sqrt(squares / count), least)
        seen = rows > np.where(sloped, least, _WITHOUT_SLOPE * least)
        earlier = curvatures
        curvatures = np.where(seen if seen.any() else sloped, rows / lengths**2, math.nan)
        level = min(median(rows[seen]), share) if seen.any() else math.nan
        is_too_short = ~seen & (
            np.abs(g) * lengths + 2 * least < share if seen.any() else lengths < 1
        )
        logs = np.log(rows[seen] / median(rows[seen])) if seen.any() else np.zeros(1)
        is_uneven = deviation(logs) > _UNEVEN_ROWS or logs.max() > _OUTLYING_ROW
        if is_uneven or (is_too_short & (sloped | ~seen.any())).any():
            factors = np.where(seen, np.sqrt(level / rows), np.where(is_too_short, c.WIDENING, 1.0))
            lengths = np.minimum(factors * lengths, longest)
            squares, count = 0 * squares, 0
        elif count == _PROBES_AVERAGED or not seen.any():
            break
    else:
        # These may rest on one probe, in which some of many rows cancel to almost 0 by chance.
        curvatures = np.where(earlier > curvatures, earlier, curvatures)
    # Random probes are rough, so a variable keeps its own scale only if that is far from the rest.
    logs = np.log(curvatures)
    if not (known := np.isfinite(logs)).any():
        return curvatures, 0 * lengths
    middle = median(logs[known])
    are_uneven = deviation(logs[known]) > _UNEVEN_CURVATURES
    is_own = are_uneven | (np.abs(logs - middle) > _OUTLYING_CURVATURE)
    return np.where(is_own, curvatures, np.exp(middle)), lengths * known
