"""When the steps falter: measures the errors, and then tries a remedy or ends the run."""

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._solvers.default import stop
from plgd._solvers.default.audit import Cause, Findings, audit
from plgd._solvers.default.gradients import Differenced, Served
from plgd._solvers.default.noise import CLIFF, Line, measure_slope, measure_values
from plgd._solvers.default.scales import ONE_BY_ONE
from plgd._solvers.default.search import PERSISTENT, Found, Search
from plgd._solvers.default.state import STILL_NEAR, State
from plgd._solvers.default.stop import FLOOR, NO_GAP, Progress, Remedies, Remedy
from plgd._solvers.default.valleys import learn_valleys

_MOST_REVIEWS = 20  # in a row, with no real fall in f
_SAMPLES = 4  # of fresh noise
# Noise that may be shrinking with the gradient is a floor only once it is well above the gradient.
_STRICT_FLOOR, _STRICT_SAMPLES = 0.6, 16
_WORTH_AVERAGING = 0.01  # of the fall so far: so is noise that leaves this much
_NO_REMAINDER = 1e-3  # of a bend: more than a cubic fit leaves of a smooth f
_SINGLE_PRECISION = 1e-5  # of f: a smaller fall could be lost in a float32 part of it
_TINY = 1e-4  # of a variable's size: a step over which a smooth f is a cubic
_HIDDEN_BEND = 0.1  # of the likely bend: the values show less where a part of f stands still
_PAST_HALF = 30.0  # times the step that moves a float32 part, to move a float16 one
_MISLEADS = 0.4  # of the slope that the gradient claims: 1/FLOOR
_HIDDEN = 10.0  # slacks: a promised fall that the values cannot tell from a bias
_NOISIER = 3.0  # a rise of the values' noise that explains a failed search by itself
_MOST_ALLOWANCES = 4  # for more noise than was measured; each is by that factor
_LONG_IDLE = 16  # steps in which neither the values nor the gradient showed progress
_STALE, _STALE_UNDER_BIAS = 2, 30  # steps after which the curvatures are worth measuring again
_FAR_ABOVE, _FAR_TO_GO = 100.0, 0.03  # times a variable's noise, and of its size: a plateau


class Review:
    def __init__(
        self, state: State, gradients: Served | Differenced, search: Search, findings: Findings
    ) -> None:
        self.state, self.gradients, self.search, self.findings = state, gradients, search, findings
        self.progress, self.remedies = Progress(), Remedies(state.here.f)
        self.course = Remedy.SCALED  # the diagonal that the metric has now
        self.misleading: Line | None = None  # the last review's, if it showed a bias
        self.allowances_left = _MOST_ALLOWANCES
        self.has_averaged = self.has_looked_wider = False

    def within(self, noise: list[Vector], factor: float = FLOOR) -> bool:
        state, g, free = self.state, self.state.here.g, None
        if state.site.box and noise:
            free = state.site.free(state.here)
            g, noise = g * free, [v * free for v in noise]
        metrics = state.scales.__mul__, lambda v: state.metric.times(v, free)
        return stop.within(g, noise, metrics, factor)

    def restart(self, course: Remedy) -> None:
        state, self.course = self.state, course
        diagonal = state.scales
        if course is Remedy.PLAIN:
            unit = state.here.g * state.site.free(state.here)
            unit = unit / norm(unit)
            diagonal = np.full(unit.size, 1.0 / (unit / diagonal).dot(unit))
        state.metric.restart(diagonal)

    def __call__(self, d: Vector, found: Found | None, restarted: bool) -> Status | None:
        """`found` is None for a step too short to try. Returns None if the run goes on."""
        state, gradients, findings = self.state, self.gradients, self.findings
        state.site.only_checking = True
        luck = min(findings.gap, abs(state.here.f)) if findings.gap > 0 else 0.0
        slack = max(state.slack(), NO_GAP * state.fall()) if found is None else state.slack()
        self.remedies.review(state.here.f, abs(state.here.g.dot(d)), slack, luck)
        if self.remedies.reviews > _MOST_REVIEWS:
            findings.cause = Cause.FLAT if findings.cause is Cause.FLAT else Cause.UNKNOWN
            return Status.LINE_SEARCH_FAILED
        stalled = not (found and found.sound)

        if isinstance(gradients, Served) and gradients.fresh and self._is_fresh_floor(gradients):
            if self.has_averaged or not self._values_are_noisy():
                findings.cause = Cause.FRESH
                return Status.NOISE_FLOOR
            self.has_averaged = True  # noisy values did not pick the point, so one step will help
            return None
        slack, had_bias, self.misleading = state.slack(), self.misleading is not None, None
        if found and stalled:
            self.misleading = self._misleading_line(d, found.t, had_bias)
            if not self.misleading and state.slack() > _NOISIER * slack:
                if isinstance(gradients, Differenced):
                    gradients.refine(state)
                return None
        findings.cause = self._cause(d, found)
        if isinstance(gradients, Differenced) and self._refines(gradients):
            findings.cause = Cause.FLAT if gradients.is_flat(state) else findings.cause
            return Status.LINE_SEARCH_FAILED if gradients.is_flat(state) else None
        if isinstance(gradients, Differenced) and self.misleading and self._allows_for_more_noise():
            return None  # our own differences err because their steps are too short
        if findings.cause in (Cause.UNKNOWN, Cause.FLAT):
            self._carry_on(stalled)
        elif not self._has_remedy(restarted and stalled, found is not None):
            if isinstance(gradients, Served):
                return audit(state, findings, self.misleading, bool(found) and not self.misleading)
            findings.cause, findings.gap = Cause.VALUES, max(findings.gap, state.slack())
            return Status.NOISE_FLOOR
        return None

    def _note_noise(self) -> None:
        noise, state = self.gradients.noise, self.state
        self.findings.noise_level = stop.size_of(noise)
        free = state.site.free(state.here)
        # Under noise the pairs can make the metric far too small, so the diagonal has a say.
        metrics = (state.scales * free).__mul__, lambda v: state.metric.times(v, free)
        self.findings.gap = 0.5 * max(stop.mean_square(noise, times) for times in metrics)

    def _is_fresh_floor(self, gradients: Served) -> bool:
        state, latest = self.state, list[Vector]()

        def is_strict() -> bool:
            self._note_noise()
            return gradients.may_shrink() or self.findings.gap > _WORTH_AVERAGING * state.fall()

        def settled(spread: list[Vector]) -> bool:
            latest[:] = spread
            if not self.within(spread, 2 * FLOOR):
                return True
            if is_strict():
                return len(spread) >= _SAMPLES and not self.within(spread, 2 * _STRICT_FLOOR)
            return len(spread) == _SAMPLES or (
                len(spread) > 2 - self.has_averaged and self.within(spread)
            )

        gradients.average(state, _STRICT_SAMPLES, settled)
        return bool(latest) and self.within(latest, _STRICT_FLOOR if is_strict() else FLOOR)

    def _values_are_noisy(self) -> bool:
        state = self.state
        coarse = state.values_are_coarse()
        return coarse or state.site.oracle.value(state.here.x) != state.here.f

    def _measure_values(self, step: Vector, wide: bool = False) -> Line | None:
        state = self.state
        line = measure_values(state.site, state.here, step, state.span(), wide)
        if line is None:
            return None
        state.values.measured(max(line.noise, abs(line.f - state.here.f) / _NOISIER), line.f)
        if line.f != state.here.f:  # the earlier values may have been lucky, or less accurate
            state.best = state.here = state.here._replace(f=line.f)
        return line

    def _has_a_coarse_part(self) -> bool:
        """Close by, a float32 loss stands still while a float64 penalty moves, just like a bias."""
        state, (step, bend) = self.state, self.state.past_single_precision()
        for _ in range(0 if self.has_looked_wider else 2):
            self.has_looked_wider = True
            line = measure_values(state.site, state.here, step, state.span(), wide=True)
            if line and line.noise > _NO_REMAINDER * max(bend, abs(line.bend)):
                state.values.measured(line.noise, line.f)
                return True
            if not line or line.bend > _HIDDEN_BEND * bend:
                break
            wider = min(_PAST_HALF, STILL_NEAR / state.length(step))
            step, bend = wider * step, wider**2 * bend
        return False

    def _misleading_line(self, d: Vector, t: float, had_bias: bool) -> Line | None:
        """Measures the values along d. Returns them if they contradict the gradient's slope."""
        state, site, values = self.state, self.state.site, self.state.values
        step = state.nearby_along(d)

        def misleads(line: Line | None) -> bool:
            g = state.here.g
            return line is not None and line.error_of(g) > _MISLEADS * abs(g.dot(line.step))

        if had_bias and not state.values_are_coarse():
            line = measure_slope(site, state.here, step, values.at(state.here.f), points=3)
            if misleads(line):
                return line
        if (line := self._measure_values(step)) is None:
            return None
        small = -t * state.here.g.dot(d) < _SINGLE_PRECISION * abs(state.here.f)
        if small and misleads(line) and self._has_a_coarse_part():
            return None
        resolved = line.slope_doubt < _MISLEADS * abs(state.here.g.dot(line.step))
        visible = _HIDDEN * state.slack() / -state.here.g.dot(d)  # the least t that values resolve
        if not (resolved or misleads(line)) and visible < 1.0:
            line = measure_slope(site, state.here, d * max(t / 3, visible), values.deviation, 5)
        if self.search.strikes == PERSISTENT and not misleads(line) and state.length(d * t) < _TINY:
            self._measure_values(d * t, wide=True)  # the search may have run into a jump
        return line if misleads(line) else None

    def _cause(self, d: Vector, found: Found | None) -> Cause:
        state, gradients, findings, line = (
            self.state,
            self.gradients,
            self.findings,
            self.misleading,
        )
        g = state.here.g
        decrement = abs(float(g.dot(d)))
        if line:
            error, share = line.error_of(g), norm(line.step) / norm(d)
            findings.gap = 0.5 * error * (error / max(decrement * share * share, line.bend))
            findings.noise_level = np.fmax(findings.noise_level, error / norm(line.step))
            return Cause.BIAS
        if found is None:
            findings.gap = 0.5 * decrement
            findings.noise_level = np.fmax(
                findings.noise_level, norm(g * state.site.free(state.here))
            )
            return Cause.ROUNDING
        if isinstance(gradients, Served) and not gradients.fresh:
            gradients.measure_rounding(state)
        self._note_noise()
        findings.gap = max(findings.gap, 0.5 * decrement)
        if not gradients.fresh and decrement < _HIDDEN * state.slack() and self._is_on_a_plateau():
            return Cause.FLAT
        if state.values.is_stale(state.here.f):
            self._measure_values(state.nearby_anywhere())
        # A kink looks like a rough gradient, but the values then still promise a fall.
        falls = decrement > _HIDDEN * state.slack() and not self.progress.has_stalled()
        # Two samples measure a rough gradient less surely than several do fresh noise.
        if not (gradients.fresh or falls) and self.within(gradients.noise, 2 * FLOOR):
            return Cause.ROUNDING
        given_up = not found.sound and (
            self.search.strikes == PERSISTENT or isinstance(gradients, Differenced)
        )
        hidden = given_up and decrement < _HIDDEN * state.slack()
        hidden = hidden or (self.progress.idle >= _LONG_IDLE and decrement < state.slack())
        # Values that are noisier than rounding say nothing against a gradient that is clear.
        rounded = state.slack() < _SINGLE_PRECISION * abs(state.here.f)
        rounded = rounded or not state.values_are_coarse()
        unclear = isinstance(gradients, Differenced) or self.within(gradients.noise, 2 * FLOOR)
        return Cause.VALUES if hidden and (rounded or unclear) else Cause.UNKNOWN

    def _is_on_a_plateau(self) -> bool:
        """Whether coarse values hide the fall along a variable that surely has far to go."""
        state = self.state
        g = np.abs(state.here.g * state.site.free(state.here))
        sure = g > _FAR_ABOVE * np.max(np.abs(self.gradients.noise), axis=0)
        far = state.scales * g > _FAR_TO_GO * state.sizes()
        return state.values.is_coarse(state.here.f, abs(state.here.f)) and bool((sure & far).any())

    def _refines(self, gradients: Differenced) -> bool:
        state = self.state
        stale = state.steps - state.steps_when_scaled > _STALE
        due = (self.remedies.is_new(Remedy.REFINE) and stale) or not gradients.differences.central
        if due:
            gradients.refine(state)
        return due

    def _allows_for_more_noise(self) -> bool:
        """Rough values may be rougher over a longer way, as an adaptive integrator's are."""
        state, f = self.state, self.state.here.f
        noise = state.values.at(f)
        if not _SINGLE_PRECISION * abs(f) < noise < min(state.height(), CLIFF * state.span()):
            return False
        if not self.allowances_left:
            return False
        self.allowances_left -= 1
        state.values.measured(_NOISIER * noise, f)
        if isinstance(self.gradients, Differenced):
            self.gradients.rescale(state)
        return True

    def _carry_on(self, stalled: bool) -> None:
        """No error explains the trouble, so it is the function's."""
        if not stalled:
            return self.progress.wait_longer()
        if self.search.strikes == PERSISTENT:
            self.restart(Remedy.SCALED)
            self._allows_for_more_noise()
        self.search.strikes = PERSISTENT

    def _has_remedy(self, stalled_at_once: bool, may_hide_valleys: bool) -> bool:
        """Applies the next. Against a bias, a restart counts only if it gains nothing at all."""
        state, gradients, remedies = self.state, self.gradients, self.remedies
        biased = self.misleading is not None
        rough = isinstance(gradients, Served) and not gradients.fresh
        self.progress = Progress()
        self.search.strikes = 1 if biased else self.search.strikes
        stale = state.steps - state.steps_when_scaled > (_STALE_UNDER_BIAS if biased else _STALE)
        if rough and remedies.is_new(Remedy.RESCALE) and stale:
            gradients.rescale(state)
        elif stalled_at_once:
            remedies.is_new(self.course)
        g = state.here.g * state.site.free(state.here)
        plain_may_help = gradients.fresh or (biased and norm(g) > 2 * self.findings.noise_level)
        for course in (Remedy.SCALED, Remedy.PLAIN) if plain_may_help else (Remedy.SCALED,):
            if course not in remedies.tried and g.any():
                if not biased:
                    remedies.is_new(course)
                self.restart(course)
                if rough and may_hide_valleys and not biased and g.size <= ONE_BY_ONE:
                    learn_valleys(state, max(state.slack(), self.findings.gap))
                return True
        return False
