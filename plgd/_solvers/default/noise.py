"""Measures the oracle's errors at the current point, and what the values say along a line."""

import math
from typing import Any, NamedTuple

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.vectors import norm
from plgd._solvers.default import constants as c
from plgd._solvers.default.gradient import gradient_at
from plgd._solvers.default.state import State

# The offsets are irregular, so that they do not fall in step with a grid of rounding.
_AROUND = np.array([0.0, 1.0, -1.0, 0.53, -0.61, 0.23, -0.29, 0.79])
_AHEAD = np.array([0.0, 1.0, 0.47, 0.81, 0.19, 0.63, 0.33, 0.91])
_JUMP_SHARE = 0.01  # Values that repeat, yet scatter by this share of f's scale, show a jump.
_SHARP_BEND = 30.0  # Noise never shrinks this much when the polynomial's degree is raised.
_LONGEST, _LONGEST_BESIDE_GRADIENT = 0.3, 0.01  # A line that shows no change is widened so far.
_ROUGH_LENGTH = 1e-3  # An adaptive integrator changes its steps within this length.
_PROPORTIONAL = 0.1  # An error above this share of the gradient's change is no rounding.
# In a decade of steps, a kink's second difference grows about tenfold, and a smooth one's 100-fold.
_KINK_STEPS, _KINK_GROWTH = (3.0, 30.0, 300.0, 3000.0), (4.0, 30.0)
_LEVEL = c.FEW_ULP  # Values that differ by less than this share of |f| show no shape.
_KINK_RISE = 1e-4  # A second difference of this share of f's scale needs no longer step.


class LineFit(NamedTuple):
    """A polynomial through the values along `step`. Its slope and bend are per step."""

    step: Vector
    slope: float
    bend: float  # The second derivative.
    noise: float  # The standard deviation of what the polynomial leaves over.

    def is_constant(self) -> bool:
        return not (self.slope or self.noise)


def _residuals(offsets: Vector, answers: Any, degree: int) -> Any:
    """Return independent samples of the noise: the parts that no polynomial of this degree has."""
    basis = np.linalg.qr(np.vander(offsets, degree + 1), mode="complete").Q
    return basis[:, degree + 1 :].T @ answers


def _deviation(samples: Vector) -> float:
    return math.hypot(*samples) / math.sqrt(max(samples.size, 1))


def fit_line(state: State, step: Vector, points: int = 8) -> LineFit | None:
    """Return None if the function is not finite on either side."""
    oracle, (x, f, _) = state.oracle, state.here
    has_room = min(oracle.room(x, step), oracle.room(x, -step)) >= 1
    choices = [(_AROUND, step)] if has_room else []
    choices += [(_AHEAD, oracle.inward(x, side)) for side in (step, -step, step / c.WIDENING**2)]
    for offsets, along in choices:
        values = oracle.values([oracle.moved(x, t * along) for t in offsets[1:points]])
        if np.isfinite(changes := np.append(0.0, values - f)).all():
            _, slope, half_bend = np.linalg.lstsq(
                np.vander(offsets[:points], 3, increasing=True), changes
            )[0]
            noise, finer = (
                _deviation(_residuals(offsets[:points], changes, degree)) for degree in (3, 5)
            )
            # What a higher degree takes away was a sharp bend, and no noise.
            noise = finer if _SHARP_BEND * finer < noise else noise
            if 1 < (levels := np.unique(changes)).size < points - 1:  # The values are rounded.
                noise = max(noise, np.diff(levels).min() / math.sqrt(12))
            return LineFit(along, float(slope), 2 * float(half_bend), noise)
    return None


def _random_step(state: State, lengths: Vector) -> Vector:
    return lengths * state.oracle.signs(lengths.size) * state.free()


def _is_a_jump(state: State, scatter: float) -> bool:
    return scatter > _JUMP_SHARE * max(state.f_scale(), abs(state.here.f))


def measure_values(state: State) -> None:
    """Set the values' noise from a short line. Earlier values are not used."""
    oracle, (x, earlier, _) = state.oracle, state.here
    f = oracle.value(x)
    if not math.isfinite(f):
        return
    again = oracle.value(x) if f != earlier else f
    state.values_are_fresh = again != f
    # Copies of a function in other processes would all draw the same noise.
    oracle.may_use_workers = not (state.values_are_fresh or oracle.has_gradient)
    if f != earlier:
        state.here, state.least_f = state.here._replace(f=f), f
    line = fit_line(state, _random_step(state, state.short_lengths()))
    # Beside a gradient, the last change of f bounds the resolution, so a shorter line will do.
    longest = _LONGEST_BESIDE_GRADIENT if oracle.has_gradient and state.last_change else _LONGEST
    for _ in range(c.MOST_TRIES):
        if not (line and line.is_constant() and 0 < state.length(line.step) <= longest):
            break
        line = fit_line(state, c.WIDENING * line.step)  # The step was below the values' resolution.
    state.value_noise = float(np.fmax(line.noise if line else 0.0, abs(again - f) / math.sqrt(2)))
    state.line_has_jump = not state.values_are_fresh and _is_a_jump(state, state.value_noise)
    if state.line_has_jump:
        state.value_noise = 0.0
    elif oracle.has_gradient and line and line.is_constant():
        state.value_noise = state.last_change / c.EQUAL_WITHIN


def measure_gradient(state: State, repeats: int) -> None:
    """Set the samples of a served gradient's error: by repeats, or else by second differences."""
    oracle, (x, _, earlier) = state.oracle, state.here
    oracle.spread = []
    g = earlier if state.gradient_is_fresh else oracle.gradient(x)
    if state.gradient_is_fresh or (g != earlier).any():
        g = oracle.gradient(x, repeats=max(oracle.repeats, repeats))
    if not np.isfinite(g).all():
        return
    state.here = state.here._replace(g=g)
    state.gradient_is_fresh = any(v.any() for v in oracle.spread)
    if state.gradient_is_fresh:
        state.errors = oracle.errors_of_mean()
        return
    step = _random_step(state, state.short_lengths())
    for _ in range(c.MOST_TRIES):
        step = oracle.inward(x, step)
        far = oracle.gradient(oracle.moved(x, step)) - g
        if not np.isfinite(far).all():
            step = -step / c.WIDENING
        elif (
            2 * np.count_nonzero(far * step) < np.count_nonzero(step)
            and state.length(step) < c.SHORT_LENGTH * c.WIDENING**1.5
        ):
            step = c.WIDENING * step  # The step is below the gradient's resolution.
        else:
            break
    errors = _gradient_residuals(state, step, far)
    # An error that grows with the gradient, as a compressor's does, is larger along the line than
    # here. A line over which the gradient changes by its own size shows that.
    share = norm(g * step) / (norm(far * step) or 1.0)
    if 0 < share < 1 and norm((errors * step).ravel()) > _PROPORTIONAL * norm(far * step):
        far = oracle.gradient(oracle.moved(x, share * step)) - g
        if far.any():
            nearby = _gradient_residuals(state, share * step, far)
            errors = min(errors, nearby, key=lambda own: norm((own * step).ravel()))
    state.errors = list(errors) if np.isfinite(errors).all() else []


def _gradient_residuals(state: State, step: Vector, far: Vector) -> Matrix:
    oracle, (x, _, g) = state.oracle, state.here
    nearer = [oracle.gradient(oracle.moved(x, t * step)) - g for t in _AHEAD[2:5]]
    return _residuals(_AHEAD[:5], np.array([0 * g, far, *nearer]), degree=2)


def measure_errors(state: State, failed_step: Vector | None) -> None:
    oracle, x = state.oracle, state.here.x
    oracle.tolerated = Exception  # From the first stall on, every step is a probe.
    if oracle.repeats > 1 and _is_stall_explained(state) and not state.values_are_fresh:
        return  # Each average has measured the gradient's error anew.
    if oracle.has_gradient:
        measure_gradient(state, c.REPEATS[1])
    measure_values(state)
    if failed_step is not None and not _is_stall_explained(state):
        line = _rougher_line(state, failed_step)
        state.value_noise = line.noise if line else state.value_noise
    if not oracle.has_gradient and np.isfinite(g := gradient_at(state, x, state.here.f)).all():
        state.here = state.here._replace(g=g)


def _is_stall_explained(state: State) -> bool:
    return state.gradient_is_fresh and state.newton_step()[1] < c.WITHIN_ERROR * state.floor()


def _rougher_line(state: State, failed_step: Vector) -> LineFit | None:
    """Values can be smooth close by and rough further out, as an adaptive integrator's are."""
    oracle, (x, _, g) = state.oracle, state.here
    if oracle.has_gradient:
        step = _random_step(state, _ROUGH_LENGTH * state.local_sizes)
    elif (length := np.abs(failed_step / state.local_sizes).max()) > c.SHORT_LENGTH:
        step = failed_step * min(_ROUGH_LENGTH / length, 1.0)
    else:
        return None
    line = fit_line(state, step)
    if not (line and line.noise > state.slack()) or _is_a_jump(state, line.noise):
        return None
    if oracle.has_gradient:  # What the gradient follows too is a ripple of f, and no noise.
        t = -1.0 if oracle.room(x, -line.step) >= 1 else 0.5
        near, far = (oracle.gradient(oracle.moved(x, own * line.step)) - g for own in (t, 1.0))
        if abs((far - near / t).dot(line.step)) > line.noise:
            return None
    return line


def is_flat(state: State) -> bool:
    """Return whether the slopes vanish only because f never changes by more than rounding."""
    oracle, (x, f, g) = state.oracle, state.here
    rounding = _LEVEL * abs(f)
    if np.abs(g * state.sizes).max() * c.SHORT_LENGTH > rounding or not state.free().any():
        return False
    step, shares = state.sizes * oracle.signs(x.size), (c.TRUSTED_LENGTH, c.LOCAL_LENGTH)
    points = (oracle.moved(x, oracle.inward(x, t * step)) for t in (-c.LOCAL_LENGTH, *shares))
    return all(abs(oracle.value(point) - f) <= rounding for point in points)


def is_at_a_jump(state: State) -> bool:
    """A jump can pass for so sharp a curvature that all local probes have shrunk away from it.

    A longer probe then meets it on one side only.
    """
    oracle, (x, f, _) = state.oracle, state.here
    if state.line_has_jump or (state.local_sizes > c.TRUSTED_LENGTH * state.sizes).all():
        return state.line_has_jump
    step = _random_step(state, c.SHORT_LENGTH * state.sizes)
    changes = oracle.values([oracle.moved(x, step), oracle.moved(x, -step)]) - f
    is_finite = bool(np.isfinite(changes).all())  # The edge of f's domain may lie near a minimum.
    return is_finite and _is_a_jump(state, changes.max()) and not _is_a_jump(state, changes.min())


def has_kink(state: State) -> bool:
    """Return whether the second difference grows as the step, and not as its square.

    Noise makes it stand still, and a smooth function makes it grow a hundredfold in a decade.
    """
    oracle, (x, f, _) = state.oracle, state.here
    lengths = np.maximum(c.SHORT_LENGTH * state.local_sizes, c.FEW_ULP * np.abs(x))
    if box := oracle.box:  # The variables that lack room on one side stay where they are.
        lengths = lengths * (np.minimum(x - box.lower, box.upper - x) > _KINK_STEPS[-1] * lengths)
    if not lengths.any():
        return False
    step, shorter, kinked = lengths * oracle.signs(x.size), 0.0, 0
    for factor in _KINK_STEPS:
        bend = oracle.values([x + factor * step, x - factor * step]).sum() - 2 * f
        if shorter and not _KINK_GROWTH[0] < bend / shorter < _KINK_GROWTH[1]:
            return False
        kinked += bool(shorter)
        if kinked == 2 or (kinked and bend > _KINK_RISE * state.f_scale()):
            return True
        shorter = bend if bend > c.EQUAL_WITHIN * state.slack() else 0.0
    return False
