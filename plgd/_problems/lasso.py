"""Finds the minimum of a regression with the penalty l1·‖x‖₁, and certifies it by a duality gap.

This is no solver of a study: it reads the data, where those see only an oracle. It takes proximal
Newton steps (Lee, Sun and Saunders, 2014) on a working set of columns. The columns are centred and
scaled first, and each gets the penalty that its coefficient has in the file's units.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit, xlog1py, xlogy

from plgd._core.contracts import Oracle, Vector
from plgd._core.status import Status
from plgd._problems.orthant import QuadraticModel
from plgd._problems.row_loss import RowLoss

# The steps go on until the duality gap is the first share of f. If rounding ends them sooner, the
# second share still counts as solved.
_WANTED_GAP, _ACCEPTED_GAP = 1e-10, 1e-6
_ROUNDING = 2.0**-48  # Of a sum over the rows, as a share of the size of its terms.
_FEWEST_ADDED = 20  # The working set may always grow by so many columns.
_CONTINUATION = 0.5  # A wide problem's penalty is kept to this share of the largest pull.
_SLOWEST_FALL = 0.9  # Rounding can keep that pull from falling, so each step lowers it anyway.
_PATIENCE = 10  # After so many steps that lower neither f nor the gap, only rounding is left.
_SUFFICIENT_DECREASE, _MOST_HALVINGS = 1e-4, 60


class Iterate(NamedTuple):
    x: Vector
    f: float
    gap: float  # f − f* is at most this.
    values: int  # The evaluations of the loss so far, and of its gradient.
    gradients: int

    @property
    def is_solved(self) -> bool:
        return self.gap <= _ACCEPTED_GAP * self.f


def lasso_iterates(loss: RowLoss, l1: Vector) -> Iterator[Iterate]:
    """Yield points until the gap is as small as is wanted, or as it gets.

    `l1` has each variable's weight. If the last is 0, that variable is an intercept.
    """
    problem = _Standardised(loss, l1)
    w, scores, values, gradients = np.zeros(l1.size), np.zeros(loss.y.size), 0, 0
    # A wide problem starts with a multiple of its penalty, and so keeps to sparse points. From a
    # point that fits every row, each step could exchange only a few columns.
    factor = np.inf if l1.size > loss.y.size else 1.0
    idle, least_f, least_gap = 0, np.inf, np.inf
    while idle < _PATIENCE:
        slopes, curvatures = problem.derivatives(scores)
        g = problem.X.T @ slopes / problem.rows + problem.l2 * w
        factor = max(1.0, min(_SLOWEST_FALL * factor, _CONTINUATION * problem.largest_pull(g)))
        step, change, decrease = problem.newton_step(w, g, curvatures, factor)
        # The slopes that the step predicts are feasible in the dual to second order.
        f, gap = problem.value(w, scores), problem.gap(w, scores, slopes + curvatures * change)
        values, gradients = values + 1, gradients + 2
        yield Iterate(problem.in_own_units(w), f, min(gap + _ROUNDING * f, f), values, gradients)
        if gap <= _WANTED_GAP * f:
            return
        has_gained = f < (1 - _WANTED_GAP) * least_f or gap < least_gap / 2
        idle = 0 if has_gained or factor > 1 else idle + 1
        least_f, least_gap = min(f, least_f), min(gap, least_gap)

        ceiling = (1 + _ROUNDING) * problem.value(w, scores, factor)
        for t in 0.5 ** np.arange(_MOST_HALVINGS):
            trial, values = problem.value(w + t * step, scores + t * change, factor), values + 1
            if trial <= ceiling - _SUFFICIENT_DECREASE * t * decrease:
                w = w + t * step
                scores = problem.X @ w
                break


class _Standardised:
    """The same problem in variables w, for which each column has a mean square of 1."""

    def __init__(self, loss: RowLoss, l1: Vector) -> None:
        self.logistic, self.has_intercept, self.rows = loss.logistic, not l1[-1], loss.y.size
        is_sparse = sparse.issparse(loss.X)
        X: Any = sparse.csc_array(loss.X) if is_sparse else np.asfortranarray(loss.X)
        self.means, self.y_mean = np.zeros(l1.size), 0.0
        if self.has_intercept:
            self.means[:-1] = X.mean(axis=0)[:-1]
            self.y_mean = 0.0 if self.logistic else float(loss.y.mean())
        if is_sparse:
            # A column that is mostly 0 has a mean below its deviation, and is left sparse.
            self.means[2 * np.diff(X.indptr) <= self.rows] = 0.0
            X = X - sparse.csc_array(np.ones((self.rows, 1))) @ sparse.csc_array(self.means[None])
        else:
            X = X - self.means
        self.scales = np.sqrt((X * X).mean(axis=0))
        self.scales[self.scales == 0] = 1.0
        self.X = sparse.csc_array(X * (1 / self.scales)) if is_sparse else X / self.scales
        self.y = loss.y - self.y_mean
        self.l1, self.l2 = l1 / self.scales, loss.penalties / self.scales**2

    def in_own_units(self, w: Vector) -> Vector:
        x = w / self.scales
        x[-1] += self.y_mean - self.means @ x
        return x

    def value(self, w: Vector, scores: Vector, factor: float = 1.0) -> float:
        losses = np.logaddexp(0, -self.y * scores) if self.logistic else (scores - self.y) ** 2 / 2
        return float(losses.mean() + factor * self.l1 @ np.abs(w) + (self.l2 * w) @ w / 2)

    def derivatives(self, scores: Vector) -> tuple[Vector, Vector]:
        """Return the first and second derivative of each row's loss in its score."""
        if not self.logistic:
            return scores - self.y, np.ones(self.rows)
        return -self.y * expit(-self.y * scores), expit(scores) * expit(-scores)

    def largest_pull(self, g: Vector) -> float:
        """Return the least multiple of the penalty that could balance the gradient."""
        return float(np.max(np.abs(g[self.l1 > 0]) / self.l1[self.l1 > 0], initial=0.0))

    def newton_step(
        self, w: Vector, g: Vector, curvatures: Vector, factor: float
    ) -> tuple[Vector, Vector, float]:
        """Return the step, its change of the scores, and the decrease that its slope promises."""
        l1 = factor * self.l1
        is_used = (w != 0) | (l1 == 0)
        excess = np.where(is_used, 0.0, np.abs(g) - l1)
        # The set may double. But more columns than rows are dependent, and cost a pass each.
        room = max(_FEWEST_ADDED, min(is_used.sum(), (self.rows - is_used.sum()) // 2))
        added = np.argsort(-excess, kind="stable")[: min(room, np.count_nonzero(excess > 0))]
        is_used[added] = True
        used = np.flatnonzero(is_used)
        X, signs = self.X[:, used], np.sign(np.where(w == 0, -g, w))[used] * (l1[used] > 0)
        slope = g[used] + l1[used] * signs
        model = QuadraticModel(X, curvatures / self.rows, self.l2[used])
        step = np.zeros(w.size)
        step[used] = model.step_within_orthant(w[used], slope, signs)
        return step, X @ step[used], -float(slope @ step[used])

    def gap(self, w: Vector, scores: Vector, dual: Vector) -> float:
        """Return the duality gap at w, for a feasible point near `dual`.

        It is summed as Fenchel–Young gaps, of which none is negative, so that nothing cancels.
        """
        if self.logistic:
            dual = -self.y * np.clip(-self.y * dual, 0.0, 1.0)
        if self.has_intercept:  # The dual point must sum to 0, so its heavier side is shrunk.
            up, down = dual[dual > 0].sum(), -dual[dual < 0].sum()
            dual = dual * (min(up, down) / np.where(dual > 0, up or 1.0, down or 1.0))
        pull = self.X.T @ dual / self.rows
        # In large units a column's penalty can be below the rounding of its own slope.
        allowed = self.l1 + _ROUNDING * np.sqrt(np.mean(dual**2))
        limits = allowed + self.l2 * np.abs(w)
        share = 1 / np.max(np.abs(pull[limits > 0]) / limits[limits > 0], initial=1.0)
        dual, pull = share * dual, share * pull
        if self.logistic:
            wrong, margins = -self.y * dual, self.y * scores
            entropy = xlogy(wrong, wrong) + xlog1py(1 - wrong, -wrong)
            of_rows = entropy - wrong * log_expit(-margins) - (1 - wrong) * log_expit(margins)
        else:
            of_rows = (scores - self.y - dual) ** 2 / 2
        conjugates = np.maximum(np.abs(pull) - allowed, 0.0) ** 2 / np.where(self.l2, self.l2, 1)
        of_columns = self.l1 * np.abs(w) + pull * w + (self.l2 * w * w + conjugates) / 2
        return abs(float(of_rows.mean())) + float(np.abs(of_columns).sum())


@dataclass
class LassoSolver:
    """Reports those points to a monitor, which applies a run's budgets."""

    loss: RowLoss
    l1: Vector
    last: Iterate | None = None  # The one that the monitor holds.

    def solve(self, oracle: Oracle, monitor: Any, x: Vector) -> None:
        budget, no_gradient = monitor.budget, np.empty(0)
        goes_on = monitor.accept(x, math.nan, no_gradient, math.nan, 0.0, -1.0)
        for found in lasso_iterates(self.loss, self.l1):
            budget.f_evals, budget.grad_evals = found.values, found.gradients
            if not (goes_on and budget.allows_call()):
                return
            self.last, goes_on = (
                found,
                monitor.accept(found.x, found.f, no_gradient, math.nan, 0.0, -1.0),
            )
        is_solved = self.last and self.last.is_solved
        monitor.end(Status.CONVERGED if is_solved else Status.LINE_SEARCH_FAILED, 0.0)
