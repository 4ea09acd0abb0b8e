"""Where a run is, and the sizes of things there. Every threshold is a share of one of them."""

import math
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from plgd._core.contracts import Monitor, Vector
from plgd._core.status import Status
from plgd._core.vectors import dot, norm
from plgd._solvers.default import constants as c
from plgd._solvers.default.direction import direction
from plgd._solvers.default.findings import Cause, Ended
from plgd._solvers.default.metric import Metric
from plgd._solvers.default.oracle import MethodOracle, Point
from plgd._solvers.default.reductions import exceeds, largest

if TYPE_CHECKING:
    from plgd._solvers.default import AdaptiveLbfgs

_ALMOST_ZERO = np.array([1e-150])
_LEAST_LOCAL_SCALE = 1e-6  # As |f| falls, it stands in for f's scale down to this share of that.
_LOCAL_MARGIN = 10.0  # The metric's curvatures are rough, so they limit the sizes only loosely.
_NEAR_ZERO = 0.01  # Within this share of its size of 0, a variable is resolved no more finely.
_NO_GAP = 1e-27  # A gap below this share of the decrease is lost in the rounding of x.
_WELL_ABOVE_NOISE = 100.0  # Only so large an |f| says how the noise changes with it.
_BOUND_MARGIN = 4.0  # A probe may turn out this much longer than the metric predicts.


class State:
    metric: Metric
    first_point: Point
    scales: Vector  # Each variable's inverse curvature at the start.

    def __init__(
        self, options: "AdaptiveLbfgs", oracle: MethodOracle, monitor: Monitor, x: Vector
    ) -> None:
        self.options, self.findings = options, options.findings
        self.oracle, self.monitor = oracle, monitor
        self.here = Point(x, oracle.first_value(x), np.zeros(x.size))
        self.first_f = self.least_f = self.here.f
        self.last_change = 0.0  # Of f, in the latest step that changed it.
        self.first_f_scale = abs(self.here.f)
        self.set_sizes(np.where(x == 0, 1.0, np.abs(x)))  # This is a guess, until f is probed.
        self.reach = 0.0  # The greatest `length` at which a search may start.
        self.rise_share = 1.0  # The differences aim at this share of their usual rise.
        self.confirmations = 0  # So many have been tried.
        self.idle_rounds = 0  # Rounds of descent and confirmation since the last progress.
        self.short_gains_allowed = 1  # So many steps in a row may gain less than predicted.
        # Past these limits on the sizes and on f, the run has diverged.
        self.size_limits, self.f_limit = np.full(x.size, math.inf), -math.inf

        self.value_noise = 0.0  # The standard deviation of a value, where it was last measured.
        self.errors: list[Vector] = []  # Samples of the gradient's error, from there too.
        self.gradient_is_fresh = self.values_are_fresh = self.line_has_jump = False

    def set_sizes(self, sizes: Vector) -> None:
        """From here on, a variable's size also grows to the distance that it has moved."""
        self.sizes, self.local_sizes, self._sized_at = sizes.copy(), sizes, self.here.x

    def update_local_sizes(self) -> None:
        """Set the sizes for short probes, since f may respond far more sharply than at first."""
        rise = np.clip(abs(self.here.f), _LEAST_LOCAL_SCALE * self.f_scale(), self.f_scale())
        lengths = np.fmin(self.sizes, _LOCAL_MARGIN * np.sqrt(rise * self.metric.scales()))
        self.local_sizes = np.maximum(lengths, c.TINY)

    def short_lengths(self) -> Vector:
        """Return lengths over which f is a cubic, and which rounding resolves.

        They are past the resolution of float32 too, unless that would be much longer.
        """
        x, sizes = np.abs(self.here.x), self.local_sizes
        return np.maximum(c.SHORT_LENGTH * np.clip(x, sizes, c.WIDENING * sizes), c.FEW_ULP * x)

    def move_to(self, point: Point) -> None:
        # The rounding of a sum of squares shrinks as its square root.
        has_shrunk = _WELL_ABOVE_NOISE * self.value_noise < abs(point.f) < abs(self.here.f)
        if has_shrunk and not self.values_are_fresh:
            self.value_noise *= math.sqrt(abs(point.f / self.here.f))
        self.last_change = abs(point.f - self.here.f) or self.last_change
        self.here, self.least_f = point, min(self.least_f, point.f)
        self.oracle.working_point = point.x
        np.maximum(self.sizes, np.abs(point.x - self._sized_at), out=self.sizes)
        diagonal = self.metric.diagonal()
        self.report(L=1.0 / diagonal[diagonal.argmin()])
        if point.f < self.f_limit or exceeds(self.sizes, self.size_limits):
            self.end_far_away()

    def report(self, L: float = math.nan) -> None:
        """Show the point to the monitor, which ends the run at a tolerance or a budget."""
        x, f, g = self.here
        if self.oracle.is_loose():
            is_withheld = self.monitor.suffices(g, -1.0)
        else:
            # A zero gradient needs confirming like any other, unless it meets a user's tolerance.
            slopes = self.oracle.box.projected(x, g) if self.oracle.box else g
            is_withheld = not (slopes[0] or slopes.any()) and not (
                self.oracle.has_gradient and self.monitor.suffices(_ALMOST_ZERO, -1.0)
            )
        shown = g[:0] if is_withheld else g
        if is_withheld:
            self.findings.withheld = self.here
        if not self.monitor.accept(x, f, shown, L, self.findings.noise_level, -1.0):
            raise Ended(Status.STOPPED)  # The monitor keeps its own reason.

    def fail(self, cause: Cause) -> NoReturn:
        self.findings.cause = cause
        raise Ended(Status.LINE_SEARCH_FAILED)

    def end_far_away(self) -> NoReturn:
        if self.decrease() > 2.0 * abs(self.first_f):
            raise Ended(Status.UNBOUNDED)
        self.fail(Cause.FLAT)

    def is_fresh(self) -> bool:
        """Return whether averaging would lower the gradient's error."""
        return self.gradient_is_fresh if self.oracle.has_gradient else self.values_are_fresh

    def noise(self) -> float:
        return max(self.value_noise, 2 * c.EPS * abs(self.here.f))

    def slack(self) -> float:
        """Values that differ by less than this count as equal."""
        return c.EQUAL_WITHIN * self.noise()

    def noise_level(self) -> float:
        """Return the size of the error in one call of the gradient."""
        share = self.oracle.repeats / max(len(self.errors), 1)
        return math.hypot(*map(norm, self.errors)) * math.sqrt(share)

    def slope_error(self, step: Vector) -> float:
        return max((abs(v.dot(step)) for v in self.errors), default=0.0)

    def decrease(self) -> float:
        return self.first_f - self.here.f

    def shared_decrease(self) -> float:
        """Return the decrease without that of a few variables which started far up a wall.

        They have gained so much that the gap could count as small if the others had never moved.
        """
        x0, _, g0 = self.first_point
        gains = np.sort(np.abs(g0 * (self.here.x - x0))) / 2
        sums = np.cumsum(gains := gains[gains > 0])
        walls = np.flatnonzero(c.GAP_LEFT * gains[1:] > sums[:-1])
        walls = walls[2 * (walls + 1) >= gains.size]
        return min(self.decrease(), sums[walls[0]]) if walls.size else self.decrease()

    def f_scale(self) -> float:
        """Return the larger of its first scale, usually |f(x₀)|, and its decrease so far."""
        f_scale = max(self.first_f_scale, self.decrease())
        return f_scale or float(np.abs(self.here.g * self.sizes).max()) or 1.0

    def length(self, step: Vector) -> float:
        """Return the largest share of its size by which the step moves a variable."""
        return largest(np.abs(step / self.sizes))

    def free(self) -> Any:
        """Return a mask of the variables that the gradient does not press against a bound."""
        (x, _, g), box = self.here, self.oracle.box
        if not box:
            return np.full(x.size, True)
        return ~box.blocks(x, -g) | ((g == 0) & (box.lower < box.upper))

    def barely_held(self) -> Any:
        """Return a mask of the variables on a bound whose slope could be 0, as at a maximum."""
        (x, _, g), box = self.here, self.oracle.box
        if not box:
            return np.full(x.size, False)
        errors = np.sqrt(np.mean(np.square(self.errors or [0 * g]), axis=0))
        doubt = c.SIGNIFICANCE * errors + c.SHORT_LENGTH**2 * self.f_scale() / self.sizes
        return box.blocks(x, -g) & (box.lower < box.upper) & (np.abs(g) <= doubt)

    def near_a_bound(self, rise: float, x: Vector) -> Any:
        """Return a mask of the variables that a probe could push out, if it raises f by `rise`."""
        box = self.oracle.box
        if not box:
            return np.full(x.size, False)
        reach = _BOUND_MARGIN * np.sqrt(2 * rise * self.metric.diagonal())
        return ~(np.minimum(x - box.lower, box.upper - x) > reach)

    def newton_step(self) -> tuple[Vector, float]:
        """Return the metric's step, and the gap f − f* that it predicts."""
        x, _, g = self.here
        d = direction(self.metric, x, g, self.oracle.box)
        return d, -0.5 * dot(g, d)

    def floor(self) -> float:
        """Return the gap ½vᵀHv that the gradient's error v leaves, or 0 before it is measured."""
        if not self.errors:
            return 0.0
        errors = [v * self.free() for v in self.errors] if self.oracle.box else self.errors
        floor = sum(float(self.metric.times(v).dot(v)) for v in errors) / (2 * len(errors))
        return floor if 0.0 < floor < math.inf else 0.0

    def is_negligible(self, d: Vector, gap: float) -> bool:
        """Return whether the step d is lost in rounding, in x or beside the decrease so far."""
        if gap > c.SHORT_LENGTH**2 * self.f_scale():
            return False
        length = largest(np.abs(d) / np.maximum(np.abs(self.here.x), _NEAR_ZERO * self.sizes))
        return not length > 2 * c.EPS or (gap < _NO_GAP * self.decrease() and length < c.FEW_ULP)
