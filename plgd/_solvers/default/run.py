"""One run of the default method: its steps, and a review whenever they falter."""

import math
from dataclasses import dataclass

import numpy as np

from plgd._core.contracts import Monitor, Vector
from plgd._core.status import Status
from plgd._solvers.default.audit import Cause, Findings
from plgd._solvers.default.floors import is_within
from plgd._solvers.default.gradients import Differenced, Served
from plgd._solvers.default.review import Review
from plgd._solvers.default.scales import FEW
from plgd._solvers.default.search import USUAL_STRIKES, Found, Search
from plgd._solvers.default.site import EPS, Point, Site
from plgd._solvers.default.state import State
from plgd._solvers.default.stop import NO_GAP, Remedy, mean_square, size_of

# The most that a trial moves a variable, in its own sizes: at first, and later unless the last
# step was longer still. A search goes farther only while f keeps falling.
_FIRST_REACH, _REACH, _REACH_GROWS = 0.3, 10.0, 4.0
_ABOVE_NOISE = 4.0  # times the noise's square: a change of gradient that is mostly curvature
_STEPS_BEFORE_RESCALING = 10  # beyond twice its cost; the wait then doubles each time
_SHORT = 1e-6  # of a variable's size: a vast fall so far does not make a longer step negligible
_FAST = 1e-3  # a gap that falls by this much in a step will soon reach rounding anyway
_INFINITE = 1e20  # times the first size or step of a variable, or the root of that of f
_RAN_OFF, _STILL_STEEP = 1e-8, 1e-9  # of the infinite distance, and of the first gradient


@dataclass
class Run:
    site: Site
    gradients: Served | Differenced
    monitor: Monitor
    memory: int
    ftol: float
    most_trials: int
    findings: Findings

    def solve(self, x: Vector) -> None:
        self.state = state = State(self.site, x, self.site.oracle.value(x), self.memory)
        if not self._start():
            return
        self.search = Search(self.site, self.gradients.at, self.most_trials)
        self.review = Review(state, self.gradients, self.search, self.findings)
        self.review.to_a_tolerance = self.monitor.suffices(np.array([math.ulp(0.0)]), -1.0)
        self.decrement = math.inf
        first = state.best = state.here
        self.far = _INFINITE * np.maximum(state.sizes() + 1.0, np.abs(state.scales * first.g))
        self.deep = first.f - _INFINITE**2 * (state.span() + np.abs(first.g * state.sizes()).max())
        self.reach, self.next_rescaling = 0.0, _STEPS_BEFORE_RESCALING + 2 * min(x.size, FEW)

        while (status := self._step()) is None:
            pass
        ran_off = np.abs(state.here.x) > _RAN_OFF * self.far
        if ran_off.any() and np.abs(state.here.g).max() > _STILL_STEEP * np.abs(first.g).max():
            status = self._ran_off()  # so far out that only rounding ended it
        if state.here.f > self._ceiling():
            self._report(state.best)
        self.monitor.end(status, self.findings.noise_level)

    def _ran_off(self) -> Status:
        """A function that has not even lost twice its size may be levelling off."""
        if self.state.fall() > 2.0 * abs(self.state.first_f):
            return Status.UNBOUNDED
        self.findings.cause = Cause.FLAT
        return Status.LINE_SEARCH_FAILED

    def _report(self, point: Point, L: float = math.nan) -> bool:
        if self.findings.differenced and not point.g.any() and self.state.values_hide_detail():
            point = point._replace(g=np.empty(0))  # a zero would pass for a minimum
        return self.monitor.accept(*point, L, self.findings.noise_level, -1.0)

    def _start(self) -> bool:
        state, gradients = self.state, self.gradients
        if isinstance(gradients, Served):
            state.here = state.here._replace(g=self.site.oracle.gradient(state.here.x))
            if not self._report(state.here):
                return False
            gradients.start(state)
            self.findings.noise_level = size_of(gradients.noise) if gradients.fresh else math.nan
            return True
        gradients.start(state)
        if gradients.is_flat(state):
            self.monitor.end(self._end_as_flat(), math.nan)
            return False
        return self._report(state.here)

    def _end_as_flat(self) -> Status:
        self.findings.cause = Cause.FLAT
        self._report(self.state.here._replace(g=np.empty(0)))  # a zero would pass for a minimum
        return Status.LINE_SEARCH_FAILED

    def _ceiling(self) -> float:
        """The least of many noisy values is a lucky one, so it gets the slack twice."""
        return self.state.best.f + self.state.slack() * (1 + self.gradients.fresh)

    def _step(self) -> Status | None:
        """None if the run goes on."""
        state, review = self.state, self.review
        if state.here.f > self._ceiling():  # the values are less noisy than they seemed
            state.here = state.best
            if not self._report(state.here):
                return Status.STOPPED
        here = state.here
        d = state.metric.descent(here.x, here.g, self.site.box)
        decrement, restarted = -float(here.g.dot(d)), state.metric.count == 0
        if not (restarted or 0.0 < decrement < math.inf):
            review.restart(Remedy.SCALED)
            return None
        length = state.length(d)
        slow, self.decrement = decrement > _FAST * self.decrement, decrement
        settled = slow and (length < _SHORT or decrement < _SHORT * EPS * abs(here.f))
        if not length > EPS or (settled and decrement < NO_GAP * state.fall()):
            return self._review(d, None, restarted)

        if not state.steps:  # a variable that starts at 0 has no size
            self.reach = _FIRST_REACH * length / (state.length(d * (here.x != 0)) or EPS * length)
        slack = state.slack()
        found = self.search.along(here, d, min(1.0, self.reach / length), slack, self._ceiling())
        if found.point:
            self.reach = max(_REACH, _REACH_GROWS * found.t * length)
            self.findings.gap = self.findings.gap if self.site.only_checking else 0.5 * decrement
            if status := self._take(found.point, decrement, slack):
                return status
            if found.sound:
                self.search.strikes = 1 if review.misleading else USUAL_STRIKES
                if not (is_within(state, self.gradients.noise) or review.progress.has_stalled()):
                    self._rescale_now_and_then()
                    return None
        return self._review(d, found, restarted)

    def _review(self, d: Vector, found: Found | None, restarted: bool) -> Status | None:
        steps = self.state.steps
        status = self.review(d, found, restarted)
        return self._arrive() if self.state.steps > steps else status

    def _take(self, point: Point, decrement: float, slack: float) -> Status | None:
        state, noise = self.state, self.gradients.noise
        metric, here = state.metric, state.here
        s, y = point.x - here.x, point.g - here.g
        if self.site.box:
            y = y * ~(self.site.box.blocks(point.x, s) & (s == 0.0))
        scaled = metric.diagonal.__mul__
        sure = not noise or (point.f < here.f - slack and not self.gradients.fresh)
        if sure or scaled(y).dot(y) > _ABOVE_NOISE * mean_square(noise, scaled):
            metric.remember(s, y)
        state.move_to(point)
        self.review.progress.note(point.f, decrement, slack)
        if status := self._arrive():
            return status
        if max(here.f - point.f, decrement) < self.ftol * max(abs(point.f), 1.0):
            return Status.TOLERANCE
        return None

    def _arrive(self) -> Status | None:
        """Reports the point that the state has just moved to."""
        state, metric = self.state, self.state.metric
        if isinstance(self.gradients, Differenced) and not state.free_gradient().any():
            self.gradients.refine(state)  # differences that are all zero may only be too short
            if self.gradients.is_flat(state):
                return self._end_as_flat()
        point = state.here
        if not self._report(point, 1.0 / (metric.factor * metric.diagonal.min())):
            return Status.STOPPED  # the monitor keeps its own reason
        if point.f < self.deep or (np.abs(point.x) > self.far).any():
            return self._ran_off()
        return None

    def _rescale_now_and_then(self) -> None:
        steps = self.state.steps
        if steps >= self.next_rescaling and self.review.course is Remedy.SCALED:
            self.next_rescaling = 2 * steps + _STEPS_BEFORE_RESCALING
            self.gradients.rescale(self.state)
