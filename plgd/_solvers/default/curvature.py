"""Measures the Hessian afresh, over steps that clear the noise, and makes it the metric.

Let B be the Hessian. The probes sᵢ follow the axes of the present metric, and each is so long that
f rises by ½ sᵢᵀBsᵢ ≈ `rise`. The changes of gradient yⱼ ≈ Bsⱼ give Mᵢⱼ = sᵢᵀyⱼ, which is B in the
coordinates of the probes. Without a gradient, second differences of the values give M. If the
metric was right, M is near 2·rise·I, so its errors matter equally in all directions. With S the
matrix whose columns are the probes, the new metric is H = S M⁻¹ Sᵀ.
"""

import math
from typing import NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.vectors import norm
from plgd._solvers.default import constants as c
from plgd._solvers.default import differences
from plgd._solvers.default.metric import DenseMetric, learn
from plgd._solvers.default.state import State

_KRYLOV_STEPS = 20  # This bounds the cost of a confirmation at large n.
_KRYLOV_TOLERANCE = 1e-4  # On the square of the residual, as a share of the first.
_FEW_VARIABLES = 30  # Up to here the whole Hessian is cheap, and gives users their covariances.
_CHEAP_ATTEMPTS = 3  # After so many confirmations by a few directions, all are measured.
_CHEAP_SHARE = 0.5  # So they are if that adds less than this share to the calls so far.
_OVER_CHANCE = 2.0  # A squared slope counts from this many times what chance can give.
# Once rᵀHr is within this many floors, a few more steps look for a soft direction with a slope.
_AT_NOISE, _STEPS_IN_NOISE = 4.0, 3
_MOST_NUMBERS = 10**7  # More numbers in the pairs would take too much memory.
_CURVATURE_ERRORS = 4.0  # A single product must be this many times its error.
_OVER_ROUNDING_OF_X = 1e5  # This is a step of 300 ulp, before the factor RISE_OVER_NOISE.
_LEAST_RISE_OVER_FLOOR = 50.0  # The curvature is then known to about a tenth.
_TOO_LOW, _TOO_HIGH = 30.0, 100.0  # A probe is corrected if its rise is off by these factors.
_CUT, _MOST_CUT = 0.1, 1e-3  # These limit one correction.
_LEAST_DIAGONAL, _DIAGONAL_ERRORS = 1e-3, 3.0  # In rises and in errors; they keep the scaling safe.
_LEAST_ERROR = 1e-9  # No entry of the scaled Hessian counts as more accurate than this.
_SMALL_DOUBT = 0.1  # Below this share of the diagonal, a doubt comes from the axes and not noise.


class Curvature(NamedTuple):
    is_trusted: bool  # If not, a longer probe along the new axes would show more.
    gap: float = 0.0  # What the measurement predicts, if the metric does not hold all of it.
    doubtful: Vector | None = None  # A step along which f was not shown to curve upwards.
    hidden_gap: float = 0.0  # How far f could fall along the directions that showed no curvature.
    is_complete: bool = True  # If not, only a few directions were measured.


def measure_curvature(state: State) -> Curvature:
    _stretch_for_clear_slopes(state)
    rise, repeats, may_rise_more = _choose_rise(state)
    if not isinstance(state.metric, DenseMetric):
        return _by_conjugate_gradients(state, rise, repeats)
    if _few_directions_may_do(state, repeats):
        one_call_floor = state.floor() * state.oracle.repeats
        found = _by_conjugate_gradients(state, rise, repeats)
        if found.gap < c.NEAR_FLOOR * one_call_floor:
            return found
    return _by_all_axes(state, state.metric, rise, repeats, may_rise_more)


def _choose_rise(state: State) -> tuple[float, int, bool]:
    """Return the probes' rise, the calls for each, and whether a larger floor would raise it."""
    oracle, floor, (x, f, _) = state.oracle, state.floor(), state.here
    if not oracle.has_gradient:
        return differences.wanted_rise(state), 1, True
    ulps = c.EPS * np.maximum(np.abs(x), state.sizes)
    of_rounding_x = _OVER_ROUNDING_OF_X * float(np.sum(ulps**2 / state.metric.diagonal()))
    noise = max(floor * oracle.repeats, of_rounding_x, c.EPS * abs(f))
    wanted = c.RISE_OVER_NOISE * noise or c.EPS**2 * state.f_scale() or c.TINY
    rise = min(wanted, max(c.MOST_RISE * state.f_scale(), _LEAST_RISE_OVER_FLOOR * floor))
    # A probe that rises far above the noise needs fewer repeats than the gradient itself.
    share = c.RISE_OVER_NOISE * floor / rise if c.RISE_OVER_NOISE * floor < rise else 1.0
    repeats = math.ceil(share * oracle.repeats) or 1
    return rise, repeats, rise == wanted and not state.gradient_is_fresh


def _few_directions_may_do(state: State, repeats: int) -> bool:
    """With fresh noise in every variable, the gradient has a part along any soft direction.

    Probing from it has to do where all the axes would add much to the run's cost, if nothing else
    raises doubt: the gradient is near its error, the floor is far below the decrease, and earlier
    attempts have not kept failing.
    """
    free = state.free()
    return bool(
        state.gradient_is_fresh
        and free.sum() > _FEW_VARIABLES
        and free.sum() * repeats > _CHEAP_SHARE * state.oracle.calls
        and np.any(state.errors, axis=0)[free].all()
        and norm(state.here.g * free) < c.SIGNIFICANCE * state.noise_level()
        and c.NEAR_FLOOR * state.floor() < c.GAP_LEFT * state.shared_decrease()
        and state.confirmations <= _CHEAP_ATTEMPTS
    )


def _by_all_axes(
    state: State, metric: DenseMetric, rise: float, repeats: int, may_rise_more: bool
) -> Curvature:
    oracle, (x, f, g), free = state.oracle, state.here, state.free() | state.barely_held()
    axes = metric.axes(state.near_a_bound(rise, x) | ~free).T[free]
    if not len(axes):
        return Curvature(True)
    if oracle.has_gradient:
        steps, changes = np.swapaxes([_probe(state, axis, rise, repeats) for axis in axes], 0, 1)
        errors = np.sqrt(np.mean(np.square(steps @ np.transpose(state.errors or [0 * x])), axis=1))
        hessian, errors = steps @ changes.T, errors * math.sqrt(1 + oracle.repeats / repeats)
    else:
        lengths = differences.first_lengths(state, axes, rise)
        lengths, slopes, bends = differences.along(state, x, f, axes, lengths, rise)
        steps, errors = lengths[:, None] * axes, np.full(len(axes), 2 * state.noise())
        hessian = _second_differences(state, steps, slopes + bends / 2, bends)
    found = _replace_metric(state, metric, steps, hessian, errors, rise, may_rise_more)
    if found.is_trusted or state.is_fresh():
        return found
    # Along a valley that curves, third derivatives spoil one-sided probes. They cancel between
    # the two sides.
    if oracle.has_gradient:
        behind = steps @ np.transpose([g - oracle.gradient(x - step) for step in steps])
    else:
        behind = _second_differences(state, -steps, bends / 2 - slopes, bends)
    hessian = np.where(np.isfinite(behind), (hessian + behind) / 2, hessian)
    return _replace_metric(state, metric, steps, hessian, errors, rise, may_rise_more)


def _stretch_for_clear_slopes(state: State) -> None:
    """The metric that stalled may hardly move a variable whose slope is far above its error."""
    g = state.here.g * state.free()
    is_clear = g * g > c.FAR_ABOVE_ERROR * np.mean(np.square(state.errors or [g]), axis=0)
    factors = np.where(is_clear, np.sqrt(state.floor() / (g * g * state.metric.diagonal())), 1.0)
    if c.WITHIN_ERROR < factors.max() < math.inf:
        state.metric.stretch(np.maximum(factors, 1.0))


def _probe(state: State, axis: Vector, rise: float, repeats: int) -> tuple[Vector, Vector]:
    """Return a step along the axis that bends f by about `rise`, and the gradient's change."""
    oracle, (x, _, g) = state.oracle, state.here
    step = axis * min(math.sqrt(2 * rise), c.LONGEST_PROBE / (state.length(axis) or 1.0))
    found = step, g * math.nan
    for tries in range(1, c.MOST_TRIES + 1):
        ahead, behind = oracle.room(x, step), oracle.room(x, -step)
        step = step * min(ahead, 1.0) if ahead >= min(behind, 1.0) else -step * min(behind, 1.0)
        probe = oracle.moved(x, step)
        there = (
            oracle.gradient(probe, repeats=repeats)
            if oracle.has_gradient
            else differences.gradient(state, probe, oracle.value(probe))[0]
        )
        rose = abs((change := there - g).dot(probe - x)) / 2
        if not math.isfinite(rose):
            step = -step * _CUT ** (tries - 1)
            continue
        found = probe - x, change
        most, slope = c.LONGEST_PROBE / (state.length(step) or 1.0), abs(g.dot(step))
        if slope > 2 * state.slope_error(step):
            most = max(most, rise / slope)  # A variable that clearly slopes may have far to go.
        most = min(most, max(ahead, behind))
        if rose < _TOO_HIGH * rise and (rose > rise / _TOO_LOW or most < 2):
            break
        factor = max(math.sqrt(rise / rose) if rose else math.inf, _MOST_CUT)
        step = step * min(factor, c.WIDENING**tries, most)
    return found


def _second_differences(state: State, steps: Matrix, rises: Vector, bends: Vector) -> Matrix:
    oracle, (x, f, _) = state.oracle, state.here
    hessian = np.diag(bends)
    for i in range(1, len(steps)):
        corners = oracle.values([oracle.moved(x, steps[i] + other) for other in steps[:i]])
        hessian[i, :i] = hessian[:i, i] = corners - f - rises[i] - rises[:i]
    return hessian


def _replace_metric(
    state: State,
    metric: DenseMetric,
    steps: Matrix,
    hessian: Matrix,
    errors: Vector,
    rise: float,
    may_rise_more: bool,
) -> Curvature:
    """`hessian` is in the coordinates of the steps, and `errors` has the noise in each of its rows.

    1. M is scaled to a diagonal of ±1. Mᵢⱼ and Mⱼᵢ measure the same number, so they are averaged,
       with weights that are inverse to their variances.
    2. The doubt of an entry is its noise, or the two measurements' difference if that is larger.
       dᵢ is twice the norm of the doubts in row i.
    3. For each eigenpair (λ, q) of M, the errors could hide a curvature of h = Σ dᵢqᵢ². The pair is
       unresolved if |λ| < h. Its axis is a = Sq / √max(|λ|, h), and H = Σ aaᵀ.
    4. Along an axis, the gradient predicts a gap of ½(aᵀg)², and its error v leaves ½(aᵀv)². An
       unresolved axis needs a longer probe if it is short, or if aᵀg is far above aᵀv. Otherwise
       f is flat along it.
    """
    least = np.maximum(_DIAGONAL_ERRORS * errors, _LEAST_DIAGONAL * rise)
    roots = np.sqrt(np.maximum(np.abs(hessian.diagonal()), least))
    errors = errors / roots + _LEAST_ERROR * roots
    scale, both = np.outer(roots, roots), np.hypot.outer(errors * roots, errors * roots)
    shares = ((errors * roots)[None, :] / both) ** 2
    symmetric = (shares * hessian + shares.T * hessian.T) / scale
    noise = np.outer(errors * roots, errors * roots) / both
    asymmetry = np.abs(hessian - hessian.T) * np.sqrt(shares * shares.T)
    doubts = 2 * np.linalg.norm(np.maximum(noise, asymmetry) / scale, axis=1)

    if not np.isfinite(symmetric).all():
        return Curvature(False)
    curvatures, eigenvectors = np.linalg.eigh(symmetric)
    hidden = doubts @ eigenvectors**2
    axes = (steps.T / roots) @ eigenvectors / np.sqrt(np.maximum(np.abs(curvatures), hidden))
    probes = math.sqrt(2 * rise) * axes.T
    lengths = np.abs(probes / state.sizes).max(axis=1)
    is_unresolved = np.abs(curvatures) < hidden
    slopes = np.square(np.array([state.here.g, *(state.errors or [0 * state.here.g])]) @ axes)
    slopes, floors = slopes[0], slopes[1:].mean(axis=0)
    least_gain = 0.0 if state.oracle.has_gradient else state.slack()
    is_sloped = slopes > np.maximum(c.FAR_ABOVE_ERROR * floors, 2 * least_gain)
    is_short = lengths < np.where(hidden < _SMALL_DOUBT, 1.0, c.LOCAL_LENGTH * may_rise_more)
    could_be_longer = is_unresolved & (is_short | is_sloped)
    # Where even a long probe showed no curvature, an error in the gradient must not lead far away.
    is_flat = is_unresolved & ~could_be_longer
    hidden_gap = float(np.maximum(slopes, floors)[is_flat].sum()) / 2
    is_idle = is_flat & (slopes < c.WITHIN_ERROR * floors)
    if not is_flat.all():
        usual = max(floors[~is_flat].mean(), c.EPS * floors.max())
        axes[:, is_idle] /= np.sqrt(np.maximum(floors[is_idle] / usual, 1.0))
    if not np.isfinite(matrix := axes @ axes.T).all():
        return Curvature(False)
    unmeasured = matrix.diagonal() == 0
    matrix[unmeasured, unmeasured] = metric.diagonal()[unmeasured]
    metric.matrix = matrix
    doubtful = probes[0] / max(lengths[0], 1.0) if curvatures[0] < hidden[0] else None
    is_trusted = not could_be_longer.any() and curvatures[0] > -c.SIGNIFICANCE * hidden[0]
    # On a curved surface of minima, the curvature along it is never resolved. Once measuring again
    # has brought no progress, it is enough that no axis has a clear slope.
    is_trusted |= state.idle_rounds > 0 and not is_sloped.any()
    return Curvature(is_trusted, 0.0, doubtful, hidden_gap)


def _by_conjugate_gradients(state: State, rise: float, repeats: int) -> Curvature:
    """Solve Newton's equation by a few products with the Hessian, which then update the metric.

    These are conjugate gradients on Bd = −g, with the metric as the preconditioner. A step of
    length t along the probe s lowers the quadratic model by ½t²·sᵀy, and the gap is their sum.

    Under fresh noise v, the directions are fitted to the noise in g, so that (sᵀg)² can reach
    n·(sᵀv)² by chance. Such a step is left out, or the metric would follow noise along flat
    directions.
    """
    metric, free = state.metric, state.free()
    residual, gap = -state.here.g * free, 0.0
    pairs: list[tuple[Vector, Vector]] = []
    d = metric.times(residual) * free
    size = first_size = residual.dot(d)
    doubtful, idle_steps = None, 0
    for _ in range(min(_KRYLOV_STEPS, _MOST_NUMBERS // d.size)):
        if not size > _KRYLOV_TOLERANCE * first_size or idle_steps == _STEPS_IN_NOISE:
            break
        s, y = _probe(state, d / math.sqrt(size), rise, repeats)
        y = y * free
        if not (curvature := s.dot(y)) > _CURVATURE_ERRORS * state.slope_error(s):
            doubtful = s
            break
        slope = residual.dot(s)
        noise = np.mean(np.square(np.dot(state.errors or [0 * s], s))) * state.gradient_is_fresh
        if slope**2 > _OVER_CHANCE * free.sum() * noise:
            gap += slope**2 / curvature / 2
            pairs.append((s, y))
        elif size < _AT_NOISE * state.floor():
            idle_steps += 1
        residual = residual - slope / curvature * y
        preconditioned, earlier = metric.times(residual) * free, size
        size = residual.dot(preconditioned)
        d = preconditioned + size / earlier * d
    for s, y in pairs:
        learn(metric, s, y)
    return Curvature(True, gap, doubtful, is_complete=False)
