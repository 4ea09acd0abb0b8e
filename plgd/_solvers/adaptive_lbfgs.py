"""The default method: L-BFGS that measures the error of its gradient, and stops at that floor.

The steps are ordinary L-BFGS steps. When one of them casts doubt on the gradient, an audit
measures the error at the current point. docs/default-method.md has the reasons.
"""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from plgd._core.contracts import Monitor, Oracle, Vector
from plgd._core.parameters import parameter
from plgd._core.status import RUNNING, Status
from plgd._core.vectors import dot, moved, norm, scaled
from plgd._solvers.lbfgs_audit import (
    FLOOR,
    NOISE_FLOOR,
    Knowledge,
    audit_by_neighbours,
    audit_by_repeating,
    audit_by_values,
    record,
)
from plgd._solvers.lbfgs_evidence import EPS, TINY, probe
from plgd._solvers.lbfgs_memory import Pairs, descent, forget, no_pairs, remember
from plgd._solvers.lbfgs_search import Step, search

IDLE_STEPS = 10  # steps without progress that count as a stall
MAX_IDLE_STEPS = 200
MAX_FAILURES = 6
FAR = 1e20  # a ratio to the start's own scale that counts as infinite


@dataclass(kw_only=True)
class AdaptiveLbfgs(Knowledge):
    """L-BFGS that measures the error of its gradient and stops at the noise floor. Told nothing."""

    # The true ‖∇f‖ at its stop, in Δ, as docs/default-method.md proves it.
    stop_promise: ClassVar[float] = math.hypot(1.0, FLOOR)
    memory: int = parameter(
        0, "steps remembered; 0 means 20, or 10 past n = 100,000", at_least=0, at_most=1000
    )

    gamma: float = field(default=0.0, init=False)  # 1/L along the newest pair
    slot: int = field(default=0, init=False)  # where the next pair goes
    length: float = field(default=0.0, init=False)  # of the last step

    # Reasons for an audit.
    stuck: int = field(default=0, init=False)  # incomplete line searches in a row
    suspect: bool = field(default=False, init=False)  # the last step hinted at a bias
    gap: float = field(default=0.0, init=False)  # by which the trapezoid rule missed on it
    blind: int = field(default=0, init=False)  # steps in a row that the values could not confirm
    idle: int = field(default=0, init=False)  # steps since f clearly fell or ‖g‖ halved
    idle_limit: int = field(default=IDLE_STEPS, init=False)
    best_f: float = field(default=math.inf, init=False)
    best_size: float = field(default=math.inf, init=False)

    def solve(self, oracle: Oracle, monitor: Monitor, x: Vector) -> None:
        here = best = Step(0.0, x, oracle.value(x), oracle.gradient(x), True)
        if not monitor.accept(x, here.f, here.g, math.nan, math.nan, -1.0):
            return
        scale, first_f = max(1.0, norm(x)), here.f
        self.start(oracle, here, scale)
        plunge = FAR * FAR * (abs(first_f) + self.first_size * scale)
        pairs = no_pairs(self.memory or (20 if x.size <= 100_000 else 10), x.size)
        known = np.zeros(x.size)  # the part of g − ∇f that the values have shown
        d = np.zeros(x.size)

        status = RUNNING
        while status == RUNNING:
            d = descent(pairs, self.gamma, here.g)
            slope = dot(here.g, d)
            if not -math.inf < slope < 0.0:
                forget(pairs)
                d = scaled(-self.gamma, here.g)
                slope = dot(here.g, d)

            slack = 4.0 * self.scatter + 8.0 * EPS * abs(here.f)
            strikes = 8 * max(1, self.failures) if self.stuck else 1
            step = search(oracle, here.x, here.f, here.g, d, slope, slack, strikes)
            self.stuck = 0 if step.complete else self.stuck + 1
            if step.complete or step.f < here.f - slack:
                self.learn(oracle, pairs, here, step, d, slope, slack)
                here = step
                best = best if self.idle else here
                if not monitor.accept(here.x, here.f, here.g, 1.0 / self.gamma, self.delta, -1.0):
                    return
            else:
                self.failures += 1

            if self.length > FAR * scale or (self.stuck and first_f - here.f > plunge):
                status = Status.UNBOUNDED.value
            elif FAR * self.size < self.first_size and (
                FAR * self.length < scale or self.size < TINY
            ):
                # Towards a minimiser at 0, or at infinity, rounding sets no floor of its own.
                record(self, self.size)
                status = NOISE_FLOOR
            else:
                status = self.review(oracle, pairs, here, d, known, slack)

        if norm(here.x) > 1e12 * scale and self.size > 1e-9 * self.first_size:
            status = Status.UNBOUNDED.value  # still steep, and so far out that rounding ended it
        elif status == Status.LINE_SEARCH_FAILED.value and self.idle:
            # The steps since `best` gained nothing, and a bias may have led them astray.
            monitor.accept(best.x, best.f, best.g, 1.0 / self.gamma, self.delta, -1.0)
        monitor.end(status, self.delta)

    def start(self, oracle: Oracle, here: Step, scale: float) -> None:
        self.size = self.first_size = norm(here.g)
        self.length = max(1.0, 1e-8 * scale)
        self.gamma = self.length / self.size
        jump = norm(moved(oracle.gradient(here.x), -1.0, here.g))
        self.fresh = jump / math.sqrt(2.0) if jump < math.inf else 0.0
        record(self, self.fresh)

    def learn(
        self,
        oracle: Oracle,
        pairs: Pairs,
        here: Step,
        step: Step,
        d: Vector,
        slope: float,
        slack: float,
    ) -> None:
        """Take in an accepted step: its curvature, its progress, and what it hints of a bias."""
        s, y = d if step.t == 1.0 else scaled(step.t, d), moved(step.g, -1.0, here.g)
        length, change, curvature = norm(s) + TINY, norm(y), dot(s, y)
        # A change that fresh noise alone could make says nothing about curvature.
        if step.complete and change > (2.0 * self.delta if self.fresh else 0.0):
            gamma = curvature / change / change
            if 0.0 < gamma < math.inf:
                remember(pairs, self.slot, s, y, curvature)
                self.slot, self.gamma = (self.slot + 1) % pairs.curvatures.size, gamma

        # The trapezoid rule misses by ⟨bias, s⟩ + O(‖s‖³); the step before gauges the last term.
        gap = abs(step.f - here.f - step.t * slope - 0.5 * curvature)
        if self.steps == 0 and not self.fresh and gap > -0.2 * step.t * slope:
            # An error that is large from the start may be one that shrinks with the gradient.
            found = probe(
                oracle, here.x, here.f, here.g, scaled(1.0 / length, s), length / self.size
            )
            self.highest_delta = max(self.highest_delta, abs(found.error))
        self.size = norm(step.g)
        ratio = length / self.length
        cubic = self.gap * ratio * ratio * ratio if self.steps else math.inf
        hinted = gap > 0.25 * self.size * length and gap > max(3.0 * cubic, 10.0 * slack)
        # Steps that the values cannot confirm could be following a bias: look now and then.
        self.blind = self.blind + 1 if step.f > here.f - 10.0 * slack else 0
        self.suspect = not self.fresh and (hinted or self.blind in (4, 16, 64))
        self.gap, self.length = gap, length

        self.steps, self.idle = self.steps + 1, self.idle + 1
        self.failures, self.votes = 0, self.votes - 1 if self.votes else 0
        if step.f < self.best_f - 10.0 * slack:
            self.best_f, self.best_size = step.f, math.inf
        if self.size < 0.5 * self.best_size:
            self.best_size, self.idle, self.idle_limit = self.size, 0, IDLE_STEPS

    def review(
        self, oracle: Oracle, pairs: Pairs, here: Step, d: Vector, known: Vector, slack: float
    ) -> int:
        """Audit the gradient if there is reason to, cheapest evidence first. Returns the status."""
        stalled = self.failures >= 2 or self.idle >= self.idle_limit
        doubted = self.stuck > 0 or self.suspect or stalled
        if not (doubted or self.size <= FLOOR * self.delta):
            return RUNNING

        x, f, g = here.x, here.f, here.g
        self.delta, self.suspect, status = 0.0, False, RUNNING
        if self.fresh:
            status = audit_by_repeating(self, oracle, x, g)
            excused = self.stuck == 1 and abs(dot(g, d)) < self.delta * norm(d)
            if excused:
                forget(pairs)  # noise can account for the whole slope along d: fall back on −g
            if status != RUNNING or not doubted or (excused and not stalled):
                return status

        gamma = min(self.gamma, self.length / self.size)
        # Far below what the values resolve, a search can be stuck on nothing but rounding.
        unresolved = 1e3 * self.gamma * self.size * self.size < slack
        if stalled or (unresolved and doubted):
            status = audit_by_neighbours(self, oracle, x, g, gamma)
        if status == RUNNING:
            status = audit_by_values(self, oracle, x, f, g, d, known, gamma)
        if status != RUNNING:
            return status

        if self.failures >= 2 or (self.stuck and abs(dot(known, d)) > 0.3 * abs(dot(g, d))):
            forget(pairs)  # the error misleads the quasi-Newton step: fall back on −g
        self.idle_limit = max(self.idle_limit, self.idle + self.idle // 2)
        if self.failures >= MAX_FAILURES or self.idle > max(MAX_IDLE_STEPS, self.steps // 2):
            return Status.LINE_SEARCH_FAILED.value
        return RUNNING
