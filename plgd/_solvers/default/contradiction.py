"""What the values say when a search has failed: that they are noisy, or that the gradient errs."""

from plgd._core.contracts import Vector
from plgd._solvers.default.noise import CLIFF, Line, measure_slope, measure_values
from plgd._solvers.default.state import STILL_NEAR, State
from plgd._solvers.default.stop import FLOOR

HIDDEN = 10.0  # slacks: a promised fall that the values cannot tell from a bias
NOISIER = 3.0  # a rise of the values' noise that explains a failed search by itself
SINGLE_PRECISION = 1e-5  # of f: a smaller fall could be lost in a float32 part of it
_MISLEADS = 1.0 / FLOOR  # of the slope that the gradient claims
_NO_REMAINDER = 1e-3  # of a bend: more than a cubic fit leaves of a smooth f
_TINY = 1e-4  # of a variable's size: a step over which a smooth f is a cubic
_HIDDEN_BEND = 0.1  # of the likely bend: the values show less where a part of f stands still
_PAST_HALF = 30.0  # times the step that moves a float32 part, to move a float16 one
_MOST_ALLOWANCES = 4  # for more noise than was measured


class Contradiction:
    def __init__(self, state: State) -> None:
        self.state = state
        self.line: Line | None = None  # the values that contradicted the last failed step's slope
        self._has_looked_wider, self._allowances_left = False, _MOST_ALLOWANCES

    def measure_noise(self, step: Vector, wide: bool = False) -> Line | None:
        state = self.state
        line = measure_values(state.site, state.here, step, state.span(), wide)
        if line is None:
            return None
        state.values.measured(max(line.noise, abs(line.f - state.here.f) / NOISIER), line.f)
        if line.f != state.here.f:  # the earlier values may have been lucky, or less accurate
            state.best = state.here = state.here._replace(f=line.f)
        return line

    def allows_for_more_noise(self) -> bool:
        """Rough values may be rougher over a longer way, as an adaptive integrator's are."""
        state, f = self.state, self.state.here.f
        noise = state.values.at(f)
        rough = SINGLE_PRECISION * abs(f) < noise < min(state.height(), CLIFF * state.span())
        if not (rough and self._allowances_left):
            return False
        self._allowances_left -= 1
        state.values.measured(NOISIER * noise, f)
        return True

    def _has_a_coarse_part(self) -> bool:
        """Close by, a float32 loss stands still while a float64 penalty moves, just like a bias."""
        state, (step, bend) = self.state, self.state.past_single_precision()
        for _ in range(0 if self._has_looked_wider else 2):
            self._has_looked_wider = True
            line = measure_values(state.site, state.here, step, state.span(), wide=True)
            if line and line.noise > _NO_REMAINDER * max(bend, abs(line.bend)):
                state.values.measured(line.noise, line.f)
                return True
            if not line or line.bend > _HIDDEN_BEND * bend:
                break
            wider = min(_PAST_HALF, STILL_NEAR / state.length(step))
            step, bend = wider * step, wider**2 * bend
        return False

    def _misleads(self, line: Line | None) -> bool:
        g = self.state.here.g
        return line is not None and line.error_of(g) > _MISLEADS * abs(g.dot(line.step))

    def seek(self, d: Vector, t: float, persisted: bool) -> Line | None:
        """Measures the values along d, where a search failed at t. Returns any that mislead."""
        state, site, values = self.state, self.state.site, self.state.values
        step = state.nearby_along(d)
        if self.line and not state.values_are_coarse():  # two values can confirm a known bias
            line = measure_slope(site, state.here, step, values.at(state.here.f), points=3)
            if self._misleads(line):
                return line
        if (line := self.measure_noise(step)) is None:
            return None
        promise = -state.here.g.dot(d)
        small = t * promise < SINGLE_PRECISION * abs(state.here.f)
        if small and self._misleads(line) and self._has_a_coarse_part():
            return None
        resolved = line.slope_doubt < _MISLEADS * abs(state.here.g.dot(line.step))
        visible = HIDDEN * state.slack() / promise  # the least t that the values resolve
        if not (resolved or self._misleads(line)) and visible < 1.0:
            line = measure_slope(site, state.here, d * max(t / 3, visible), values.deviation, 5)
        if persisted and not self._misleads(line) and state.length(d * t) < _TINY:
            self.measure_noise(d * t, wide=True)  # the search may have run into a jump
        return line if self._misleads(line) else None
