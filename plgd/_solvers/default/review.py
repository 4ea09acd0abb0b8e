"""When the steps falter: measures the errors, and then tries a remedy or ends the run."""

import numpy as np

from plgd._core.contracts import Vector
from plgd._core.status import Status
from plgd._core.vectors import norm
from plgd._solvers.default.audit import Cause, Findings, audit, audit_differences
from plgd._solvers.default.contradiction import HIDDEN, NOISIER, SINGLE_PRECISION, Contradiction
from plgd._solvers.default.floors import (
    is_fresh_floor,
    is_on_a_plateau,
    is_within,
    mend_stiff_variables,
    note_noise,
    surely_sloped,
)
from plgd._solvers.default.gradients import Differenced, Served
from plgd._solvers.default.noise import Line
from plgd._solvers.default.scales import FEW
from plgd._solvers.default.search import PERSISTENT, Found, Search
from plgd._solvers.default.site import EPS, Point
from plgd._solvers.default.state import State
from plgd._solvers.default.stop import FLOOR, NO_GAP, Progress, Remedies, Remedy
from plgd._solvers.default.valleys import learn_valleys
from plgd._solvers.default.wide_model import lower_by_values
from plgd._solvers.default.winding import lowest_along

_MOST_REVIEWS = 20  # in a row, with no real fall in f
_REVIEWS_TO_END = 5  # enough to try each remedy that applies
_FAR_BELOW = 1e-3  # of float64's rounding of f: slow steps then buy nothing, unless asked for
_LONG_IDLE = 16  # steps in which neither the values nor the gradient showed progress
_ENDLESS_IDLE = 200  # the same, where the user has asked for a small gradient
_STALE, _STALE_UNDER_BIAS = 2, 30  # steps after which the curvatures are worth measuring again


class Review:
    def __init__(
        self, state: State, gradients: Served | Differenced, search: Search, findings: Findings
    ) -> None:
        self.state, self.gradients, self.search, self.findings = state, gradients, search, findings
        self.progress, self.remedies = Progress(), Remedies(state.here.f)
        self.course = Remedy.SCALED  # the diagonal that the metric has now
        self.contradiction = Contradiction(state)
        self.to_a_tolerance = False  # the user has asked for a small gradient
        self.has_averaged = False

    @property
    def misleading(self) -> Line | None:
        return self.contradiction.line

    def restart(self, course: Remedy) -> None:
        state, self.course = self.state, course
        diagonal = state.scales
        if course is Remedy.PLAIN:
            unit = state.free_gradient()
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

        fresh = gradients if isinstance(gradients, Served) and gradients.fresh else None
        if fresh and is_fresh_floor(state, fresh, findings, least=3 - self.has_averaged):
            if self._mends_the_scales(fresh):
                return None
            if self.has_averaged or not self._values_are_noisy():
                findings.cause = Cause.FRESH
                return Status.NOISE_FLOOR
            self.has_averaged = True  # noisy values did not pick the point, so one step will help
            return None
        slack, persisted = state.slack(), self.search.strikes == PERSISTENT
        failed = found if stalled else None
        self.contradiction.line = failed and self.contradiction.seek(d, failed.t, persisted)
        if failed and not self.misleading and state.slack() > NOISIER * slack:
            if isinstance(gradients, Differenced):
                gradients.refine(state)
            return None
        findings.cause = self._cause(d, found)
        if isinstance(gradients, Differenced) and self._refines(gradients):
            if not gradients.is_flat(state):
                return None
            findings.cause = Cause.FLAT
            return Status.LINE_SEARCH_FAILED
        if isinstance(gradients, Differenced) and self.misleading and self._allows_for_more_noise():
            return None  # our own differences err because their steps are too short
        if findings.cause in (Cause.UNKNOWN, Cause.FLAT):
            self._carry_on(stalled)
        elif not self._has_remedy(restarted and stalled, found is not None):
            if isinstance(gradients, Served):
                return audit(state, findings, self.misleading, bool(found) and not self.misleading)
            return audit_differences(state, findings)
        return None

    def _mends_the_scales(self, gradients: Served) -> bool:
        """A variable that surely slopes is at no floor, unless its curvature has been checked."""
        state = self.state
        if not surely_sloped(state, gradients.noise).any():
            return False
        if not mend_stiff_variables(state, gradients.noise):
            if not self.remedies.is_new(Remedy.RESCALE):
                return False
            gradients.rescale(state)  # another's may be too small, so that its noise hides the rest
        self.restart(Remedy.SCALED)
        return True

    def _values_are_noisy(self) -> bool:
        state = self.state
        coarse = state.values_are_coarse()
        return coarse or state.site.oracle.value(state.here.x) != state.here.f

    def _cause(self, d: Vector, found: Found | None) -> Cause:
        state, gradients, findings = self.state, self.gradients, self.findings
        g = state.here.g
        decrement = abs(float(g.dot(d)))
        if line := self.misleading:
            error, share = line.error_of(g), norm(line.step) / norm(d)
            findings.gap = 0.5 * error * (error / max(decrement * share * share, line.bend))
            findings.noise_level = np.fmax(findings.noise_level, error / norm(line.step))
            return Cause.BIAS
        if found is None:
            findings.gap = 0.5 * decrement
            findings.noise_level = np.fmax(findings.noise_level, norm(state.free_gradient()))
            return Cause.ROUNDING
        if isinstance(gradients, Served) and not gradients.fresh:
            gradients.measure_rounding(state)
        note_noise(state, gradients.noise, findings)
        findings.gap = max(findings.gap, 0.5 * decrement)
        unseen = not gradients.fresh and decrement < HIDDEN * state.slack()
        if unseen and is_on_a_plateau(state, gradients.noise):
            return Cause.FLAT
        if state.values.is_stale(state.here.f):
            self.contradiction.measure_noise(state.nearby_anywhere())
        # A kink looks like a rough gradient, but the values then still promise a fall.
        falls = decrement > HIDDEN * state.slack() and not self.progress.has_stalled()
        # Two samples measure a rough gradient less surely than several do fresh noise.
        within_noise = is_within(state, gradients.noise, 2 * FLOOR)
        if within_noise and not (gradients.fresh or falls):
            return Cause.ROUNDING
        hidden = self._is_lost_in_the_values(decrement, found)
        # Values that are noisier than rounding say nothing against a gradient that is clear.
        rounded = state.slack() < SINGLE_PRECISION * abs(state.here.f)
        rounded = rounded or not state.values_are_coarse()
        unclear = isinstance(gradients, Differenced) or within_noise
        return Cause.VALUES if hidden and (rounded or unclear) else Cause.UNKNOWN

    def _is_lost_in_the_values(self, decrement: float, found: Found) -> bool:
        """Whether the values cannot show the step's fall, and the gradient leads nowhere soon."""
        state, progress, reviews = self.state, self.progress, self.remedies.reviews
        persisted = self.search.strikes == PERSISTENT or isinstance(self.gradients, Differenced)
        if persisted and not found.sound:
            return decrement < HIDDEN * state.slack()
        if self.to_a_tolerance:
            return decrement < state.slack() and reviews > _MOST_REVIEWS - _REVIEWS_TO_END
        if progress.has_stalled() and decrement < _FAR_BELOW * EPS * abs(state.here.f):
            return True
        slow = progress.idle >= _LONG_IDLE or reviews > _MOST_REVIEWS // 2
        return slow and decrement < state.slack()

    def _refines(self, gradients: Differenced) -> bool:
        state = self.state
        stale = state.steps - state.steps_when_scaled > _STALE
        due = (self.remedies.is_new(Remedy.REFINE) and stale) or not gradients.differences.central
        if due:
            gradients.refine(state)
        return due

    def _allows_for_more_noise(self) -> bool:
        allows = self.contradiction.allows_for_more_noise()
        if allows and isinstance(self.gradients, Differenced):
            self.gradients.rescale(self.state)
        return allows

    def _carry_on(self, stalled: bool) -> None:
        """No error explains the trouble, so it is the function's."""
        if not stalled:
            self.remedies.reviews -= self.to_a_tolerance and self.progress.idle < _ENDLESS_IDLE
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
        g = state.free_gradient()
        explores = g.size <= FEW and Remedy.VALLEYS not in remedies.tried
        if explores and rough and may_hide_valleys and not biased and g.any():
            self._explore_valleys()
            return True
        plain_may_help = gradients.fresh or (biased and norm(g) > 2 * self.findings.noise_level)
        for course in (Remedy.SCALED, Remedy.PLAIN) if plain_may_help else (Remedy.SCALED,):
            if course not in remedies.tried and g.any():
                if not biased:
                    remedies.is_new(course)
                self.restart(course)
                return True
        coarse = isinstance(gradients, Differenced) and state.values_hide_detail()
        return explores and coarse and self._moves_by_values()

    def _explore_valleys(self) -> None:
        state = self.state
        self.remedies.tried |= {Remedy.VALLEYS, Remedy.SCALED}
        self.restart(Remedy.SCALED)
        winding = learn_valleys(state, max(state.slack(), self.findings.gap))
        if winding is not None and (lower := lowest_along(state, self.search, winding)):
            state.move_to(lower)
            self.restart(Remedy.SCALED)

    def _moves_by_values(self) -> bool:
        self.remedies.tried.add(Remedy.VALLEYS)
        lower = lower_by_values(self.state)
        if not (lower and np.isfinite(g := self.gradients.at(*lower)).all()):
            return False
        self.state.move_to(Point(*lower, g))
        return True
