"""Measurements of a gradient's error at one point, each built not to take curvature for noise."""

import math
from typing import NamedTuple

from plgd._core.contracts import Oracle, Vector, jitable
from plgd._core.random import direction
from plgd._core.vectors import dot, moved, norm, product, scaled

EPS = 2.0**-52
TINY = 1e-290  # the least baseline; even a thousandth of it can be divided by
WIDE = 2.618  # far from every ratio of small integers, so rounded values seldom fit by chance


class Probe(NamedTuple):
    """What values at spacing h along a unit vector u say about ⟨g, u⟩."""

    error: float  # ⟨g − ∇f, u⟩; 0 when none was shown
    scatter: float  # the noise in the values; 0 when none was seen
    h: float


@jitable
def across(v: Vector, other: Vector) -> Vector:
    """The unit vector along v's part orthogonal to `other`; zero if there is next to none."""
    length, rest = norm(other), v
    if length > TINY:
        unit = scaled(1.0 / length, other)
        rest = moved(v, -dot(v, unit), unit)
    left = norm(rest)
    return scaled(1.0 / left if left > max(1e-3 * norm(v), TINY) else 0.0, rest)


@jitable
def _rise(oracle: Oracle, x: Vector, f: float, u: Vector, h: float) -> float:
    return oracle.value(moved(x, h, u)) - f


@jitable
def _change(oracle: Oracle, x: Vector, g: Vector, u: Vector, h: float) -> Vector:
    return moved(oracle.gradient(moved(x, h, u)), -1.0, g)


@jitable
def probe(oracle: Oracle, x: Vector, f: float, g: Vector, u: Vector, gamma: float) -> Probe:
    """Compare ⟨g, u⟩ with the slope of the values. A step of `gamma`·‖g‖ is the natural scale.

    With precise values this takes one call if the two agree, and two if they do not.
    """
    claimed, size = dot(g, u), norm(g)
    grain = max(1e4 * EPS * norm(product(x, u)), TINY)
    h = max(0.01 * gamma * size, 30.0 * grain, math.sqrt(1e4 * EPS * abs(f)) * math.sqrt(gamma))
    fine = max(1e-6 * h, grain, 1e4 * EPS * abs(f) / size)
    if 30.0 * fine <= h:
        slope = _rise(oracle, x, f, u, fine) / fine
        error = claimed - slope
        if slope != 0.0:
            if abs(error) < 0.05 * size:
                return Probe(0.0, 0.0, h)
            # Neither noise nor curvature would give one slope at two such different scales.
            if abs(_rise(oracle, x, f, u, h) / h - slope) < 0.1 * abs(error):
                return Probe(error, 0.0, h)
    return _probe_through_noise(oracle, x, f, g, u, gamma, h)


@jitable
def _fit(oracle: Oracle, x: Vector, f: float, u: Vector, h: float) -> tuple[float, float]:
    """The slope of the parabola through three values, and its misfit at two more.

    The misfit is −1 where rounding hides so small a move, and infinite where f is not finite.
    """
    ahead, behind = _rise(oracle, x, f, u, h), _rise(oracle, x, f, u, -h)
    if ahead == 0.0 or behind == 0.0:
        return 0.0, -1.0
    far_ahead, far_behind = _rise(oracle, x, f, u, WIDE * h), _rise(oracle, x, f, u, -WIDE * h)
    odd = ahead - behind - (far_ahead - far_behind) / WIDE
    even = ahead + behind - (far_ahead + far_behind) / (WIDE * WIDE)
    if not math.isfinite(odd):
        return 0.0, math.inf
    return 0.5 * (ahead - behind) / h, max(0.5 * abs(odd), 0.5 * abs(even), EPS * abs(f))


@jitable
def _straight(oracle: Oracle, x: Vector, g: Vector, u: Vector, h: float, within: float) -> bool:
    """Whether the gradient is linear over ±h. If not, it may see ripples that the values missed."""
    for reach in (h, h / WIDE):
        ends = moved(_change(oracle, x, g, u, reach), 1.0, _change(oracle, x, g, u, -reach))
        if not 0.5 * norm(ends) < within:
            return False
    return True


@jitable
def _probe_through_noise(
    oracle: Oracle, x: Vector, f: float, g: Vector, u: Vector, gamma: float, h: float
) -> Probe:
    """Find the noise in the values, then a baseline that is long for it and short for curvature."""
    claimed, size = dot(g, u), norm(g)
    scatter = hidden = 0.0
    for _ in range(12):
        if not TINY < h < math.inf:
            break
        slope, misfit = _fit(oracle, x, f, u, h)
        error, doubt = claimed - slope, max(misfit, scatter) / h
        if misfit < 0.0 and abs(claimed) * h > 0.01 * abs(f) and h > 0.01 * norm(product(x, u)):
            misfit = 0.0  # even half precision would show such a move, so f is flat here
        if misfit < 0.0:
            hidden, h = max(hidden, size * h), 10.0 * h
        elif (10.0 if scatter > 0.0 else 30.0) * doubt < abs(error):
            if _straight(oracle, x, g, u, h, 0.2 * abs(error)):
                return Probe(error, scatter if scatter > 0.0 else misfit, h)
            if scatter > 0.0:
                break
            h *= 0.03
        elif 100.0 * doubt < size:
            return Probe(0.0, scatter if scatter > 0.0 else misfit, h)
        elif scatter == 0.0:
            # Misfit from curvature vanishes on a far finer scale. Misfit from noise stays.
            remains = _fit(oracle, x, f, u, 1e-3 * h)[1]
            if misfit == math.inf or 0.0 <= remains < 1e-4 * misfit:
                h *= 0.03
            else:
                scatter = misfit if remains < 0.0 else min(misfit, 3.0 * remains)
                h = max(5.0 * h, min(100.0 * scatter / size, math.sqrt(scatter * gamma)))
        elif misfit < 30.0 * scatter:
            h *= 5.0
        else:
            break  # curvature shows before the noise is outgrown
    return Probe(0.0, scatter if scatter > 0.0 else hidden, h)


@jitable
def whole_error(
    oracle: Oracle, x: Vector, f: float, g: Vector, known: Vector, scatter: float, h: float
) -> float:
    """Estimate ‖g − ∇f‖ from its `known` part and two random directions across that part.

    `h` is the longest baseline to use.
    """
    part, others = norm(known), x.size - 1
    samples = min(2, others)
    # These differences are one-sided, so take the shortest baseline that clears the noise.
    scatter = max(scatter, EPS * abs(f))
    h = min(h, max(1e-5 * h, 100.0 * math.sqrt(x.size) * scatter / part))
    total = 1.0
    for sample in range(samples):
        u = across(direction(1, sample, x.size), known)
        gap = _rise(oracle, x, f, u, h) - h * dot(g, u)
        if 5.0 * scatter < abs(gap) < math.inf:
            share = gap / h / part
            total += share * share * others / samples
    return part * math.sqrt(total)


@jitable
def bends(
    oracle: Oracle, x: Vector, f: float, g: Vector, u: Vector, error: float, gamma: float
) -> tuple[float, float, float]:
    """How much the slope along u changes over a real step: by the values, by the gradients; and
    that step's length. `error` is ⟨g − ∇f, u⟩. If it is a bias, the two changes agree.
    """
    slope = dot(g, u) - error
    h, by_values, by_gradients = max(0.3 * gamma * abs(error), TINY), math.nan, math.nan
    for _ in range(8):
        by_values = 2.0 * (_rise(oracle, x, f, u, h) / h - slope)
        by_gradients = dot(_change(oracle, x, g, u, h), u)
        if abs(by_values) < 3.0 * abs(error) or abs(by_gradients) < 3.0 * abs(error):
            break
        h = max(0.1 * h, TINY)
    return by_values, by_gradients, h


@jitable
def roughness(oracle: Oracle, x: Vector, g: Vector, gamma: float) -> float:
    """A lower bound on noise that repeats at one point but jumps between points, as rounding does.

    Climbs from the spacing of the floats at x until the gradient changes in proportion to the move.
    """
    size = norm(g)
    quiet = 0.02 * size
    u = scaled(-1.0 / size, g)
    h = EPS * max(norm(product(x, u)), gamma * size)
    for _ in range(20):
        if not norm(_change(oracle, x, g, u, 16.0 * h)) < quiet:
            break
        h *= 16.0
    near = _change(oracle, x, g, u, h)
    bound = 0.5 * norm(near)  # if this is not quiet, x cannot be placed finely enough to do better
    growing = 0
    for _ in range(20):
        if not bound < 0.5 * size:
            return bound if bound < math.inf else 0.0
        h *= 2.0
        far = _change(oracle, x, g, u, h)
        before, after, bend = norm(near), norm(far), norm(moved(near, -0.5, far))
        growing = growing + 1 if after > 2.2 * before > 0.0 else 0
        if before > quiet and (bend <= 0.2 * before or growing >= 3):
            break  # smooth: the change follows the move, or a power of it
        if after >= 3.0 * before:  # a stair of rounding, or only a higher-order term
            bound = max(bound, 0.5 * _jump(oracle, x, g, u, h, near, far))
        elif before > quiet:
            bound = max(bound, 0.5 * bend)
        near = far
    return bound


@jitable
def _jump(
    oracle: Oracle, x: Vector, g: Vector, u: Vector, h: float, near: Vector, far: Vector
) -> float:
    """The jump of the gradient between h/2 and h, by bisection; 0 if it is less than ‖g‖."""
    low, high, size = 0.5 * h, h, norm(g)
    for _ in range(16):
        if not norm(moved(far, -1.0, near)) >= size:
            return 0.0
        middle = 0.5 * (low + high)
        between = _change(oracle, x, g, u, middle)
        if norm(moved(between, -1.0, near)) > norm(moved(far, -1.0, between)):
            high, far = middle, between
        else:
            low, near = middle, between
    return norm(moved(far, -1.0, near))
