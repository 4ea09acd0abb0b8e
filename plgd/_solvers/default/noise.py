"""Measures the oracle's errors at the current point, and what the values say along a line."""

import math
from typing import Any, NamedTuple

import numpy as np

from plgd._core.contracts import Vector
from plgd._solvers.default import constants as c
from plgd._solvers.default.gradient import gradient_at
from plgd._solvers.default.state import State

# The offsets are irregular, so that they do not fall in step with a grid of rounding.
_AROUND = np.array([0.0, 1.0, -1.0, 0.53, -0.61, 0.23, -0.29, 0.79])
_AHEAD = np.array([0.0, 1.0, 0.47, 0.81, 0.19, 0.63, 0.33, 0.91])
_JUMP_SHARE = 0.01  # Values that repeat, yet scatter by this share of f's scale, show a jump.
_SHARP_BEND = 30.0  # Noise never shrinks this much when the polynomial's degree is raised.
_LONGEST_LINE, _LONGEST_FOR_VALUES_ALONE = 0.01, 0.3
_ROUGH_LENGTH = 1e-3  # An adaptive integrator changes its steps within this length.
# In a decade of steps, a kink's second difference grows about tenfold, and a smooth one's 100-fold.
_KINK_GROWTH = (4.0, 30.0)
_KINK_RISE = 1e-4  # A second difference of this share of f's scale needs no longer step.


class Line(NamedTuple):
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


def fit_line(state: State, step: Vector, points: int = 8) -> Line | None:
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
            return Line(
                along,
                float(slope),
                2 * float(half_bend),
                finer if _SHARP_BEND * finer < noise else noise,
            )
    return None


def _recent(state: State) -> Vector:
    return np.where(state.recent_sizes > 0, state.recent_sizes, state.least_sizes)


def short_step(state: State) -> Vector:
    """Return a random step that is past the resolution of float32, and over which f is a cubic."""
    return c.SHORT_LENGTH * _recent(state) * state.oracle.signs(state.here.x.size) * state.free()


def measure_values(state: State) -> None:
    """Set the values' noise from a short line. Earlier values are not used."""
    oracle, (x, earlier, _) = state.oracle, state.here
    f = oracle.value(x)
    if not math.isfinite(f):
        return
    state.values_are_fresh = f != earlier and oracle.value(x) != f
    # Copies of a function in other processes would all draw the same noise.
    oracle.may_use_workers = not (state.values_are_fresh or oracle.has_gradient)
    if f != earlier:
        state.here, state.least_f = state.here._replace(f=f), f
    step = short_step(state)
    line = fit_line(state, step)
    longest = _LONGEST_LINE if oracle.has_gradient else _LONGEST_FOR_VALUES_ALONE
    for _ in range(c.MOST_TRIES):
        if not (line and line.is_constant()) or state.length(line.step) > longest:
            break
        line = fit_line(state, c.WIDENING * line.step)  # The step was below the values' resolution.
    state.value_noise = line.noise if line else 0.0
    # Values that repeat and yet scatter this much show a jump.
    state.is_at_a_jump = (
        not state.values_are_fresh and state.value_noise > _JUMP_SHARE * state.f_scale()
    )
    if state.is_at_a_jump:
        state.value_noise = 0.0
    elif oracle.has_gradient and line and line.is_constant():
        state.value_noise = (
            state.last_change / c.EQUAL_WITHIN
        )  # The resolution is no coarser than that.


def measure_gradient(state: State) -> None:
    """Set the samples of a served gradient's error: by repeats, or else by second differences."""
    oracle, (x, _, earlier) = state.oracle, state.here
    g = oracle.gradient(x)
    if not np.isfinite(g).all():
        return
    state.here = state.here._replace(g=g)
    if oracle.repeats == 1 and (g != earlier).any():
        state.here = state.here._replace(g=oracle.gradient(x, repeats=c.REPEATS[1] // 2))
    elif oracle.repeats == 1:
        oracle.spread = []
    state.gradient_is_fresh = any(v.any() for v in oracle.spread)
    if state.gradient_is_fresh:
        state.errors = oracle.errors_of_mean()
        return
    step = short_step(state)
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
    nearer = [oracle.gradient(oracle.moved(x, t * step)) - g for t in _AHEAD[2:5]]
    errors = _residuals(_AHEAD[:5], np.array([0 * g, far, *nearer]), degree=2)
    state.errors = list(errors) if np.isfinite(errors).all() else []


def measure_errors(state: State, failed_step: Vector | None) -> None:
    oracle = state.oracle
    oracle.tolerated = Exception  # From the first stall on, every step is a probe.
    measure_values(state)
    if failed_step is not None and (line := _rougher_line(state, failed_step)):
        state.value_noise = line.noise
    if oracle.has_gradient:
        measure_gradient(state)
    elif np.isfinite(g := gradient_at(state, state.here.x, state.here.f)).all():
        state.here = state.here._replace(g=g)


def _rougher_line(state: State, failed_step: Vector) -> Line | None:
    """Values can be smooth close by and rough further out, as an adaptive integrator's are."""
    oracle, (x, _, g) = state.oracle, state.here
    if oracle.has_gradient:
        step = _ROUGH_LENGTH / c.SHORT_LENGTH * short_step(state)
    elif (length := np.abs(failed_step / _recent(state)).max()) > c.SHORT_LENGTH:
        step = failed_step * min(_ROUGH_LENGTH / length, 1.0)
    else:
        return None
    line = fit_line(state, step)
    if not (line and state.slack() < line.noise < _JUMP_SHARE * state.f_scale()):
        return None
    if oracle.has_gradient:  # What the gradient follows too is a ripple of f, and no noise.
        half, far = (oracle.gradient(oracle.moved(x, t * line.step)) for t in (0.5, 1.0))
        if abs((g - 2 * half + far).dot(line.step)) > line.noise:
            return None
    return line


def is_flat(state: State) -> bool:
    """Return whether the differences are all zero only because the values never change."""
    oracle, (x, f, g) = state.oracle, state.here
    if g.any() or not state.free().any():
        return False
    step = state.sizes * oracle.signs(x.size)
    return bool(
        (
            oracle.values(
                [
                    oracle.moved(x, t * step)
                    for t in (c.TRUSTED_LENGTH, c.LOCAL_LENGTH, -c.LOCAL_LENGTH)
                ]
            )
            == f
        ).all()
    )


def has_kink(state: State) -> bool:
    """Return whether the second difference grows as the step, and not as its square.

    Noise makes it stand still, and a smooth function makes it grow a hundredfold in a decade.
    """
    oracle, (x, f, _) = state.oracle, state.here
    step = 10 * c.SHORT_LENGTH * state.least_sizes * oracle.signs(x.size)
    if oracle.box:  # The variables that lack room on one side stay where they are.
        step = step * (np.minimum(x - oracle.box.lower, oracle.box.upper - x) > 1e3 * np.abs(step))
    bends = []
    for factor in (10.0, 100.0, 1000.0):
        bends.append(oracle.values([x + factor * step, x - factor * step]).sum() - 2 * f)
        if not bends[-1] > c.EQUAL_WITHIN * c.EPS * abs(f) or (
            len(bends) > 1 and not _KINK_GROWTH[0] < bends[-1] / bends[-2] < _KINK_GROWTH[1]
        ):
            return False
        if len(bends) > 1 and bends[-1] > _KINK_RISE * state.f_scale():
            break
    return True
