"""Turns a finished run into its stored record and the rows of its trace."""

import math
from typing import cast

from plgd._core.costs import CostBudget
from plgd._core.status import Status
from plgd._run.builder import Run
from plgd._run.extra_columns import ExtraColumnsRecorder
from plgd._run.recorder import Recorder
from plgd._store.columns import AT
from plgd._store.records import Outcome, RunRecord

# A run has diverged if it ends above f(x₀), with a gradient that has grown by this factor.
_DIVERGED_GROWTH = 1e6
_ENDED_BY_A_FAULT = (Status.ERROR, Status.HUNG)


def outcome_of(run: Run) -> Outcome:
    budget, recorder = run.monitor.budget, cast(Recorder, run.monitor.observer)
    rows = recorder.rows[: recorder.row_count].copy()
    first, last = rows[0].tolist(), rows[-1].tolist()
    status = Status(budget.status)
    # Written so that a NaN counts as having blown up.
    blew_up = not (
        last[AT.f] <= first[AT.f] or last[AT.grad_norm] <= _DIVERGED_GROWTH * first[AT.grad_norm]
    )
    message = ""
    if status in _ENDED_BY_A_FAULT:  # An error or a hang keeps its status, wherever the run ended.
        pass
    elif blew_up and budget.steps > 0:
        status = Status.DIVERGED
    elif (run.case.box or run.case.penalty) and last[AT.f] == math.inf:
        place = "its bounds" if run.case.box else "the set, where the penalty is infinite"
        status, message = Status.NOT_FINITE, f"It ended outside {place}."
    elif not math.isfinite(last[AT.f]):
        status = Status.NOT_FINITE
    record = RunRecord(
        message=message,
        seed=run.case.seed,
        status=status.stored,
        iterations=max(budget.steps, 0),
        f_evals=budget.f_evals,
        grad_evals=budget.grad_evals,
        time_ms=1e3 * budget.seconds,
        f=last[AT.f],
        grad_norm=last[AT.grad_norm],
        distance=last[AT.distance],
        first_f=first[AT.f],
        first_grad_norm=first[AT.grad_norm],
        best_grad_norm=last[AT.best_grad_norm],
        grad_error=recorder.grad_error,
        noise_level=run.monitor.delta,
        reached=recorder.at_floor,
        calls_to_floor=recorder.calls_to_floor if recorder.calls_to_floor >= 0 else None,
        evals_at_last_step=[recorder.f_evals_at_step, recorder.grad_evals_at_step],
        f_star=run.f_star,
        constants=run.constants or None,
    )
    outcome = Outcome(record, rows, recorder.extra_columns())
    if isinstance(budget, CostBudget):
        record.costs, record.self_reported = (
            budget.costs or None,
            sorted(budget.self_reported) or None,
        )
        record.charged_for_values = sorted(budget.charged_for_values) or None
    if isinstance(recorder, ExtraColumnsRecorder) and recorder.metrics:
        record.metrics = {name: float(outcome.extra_columns[name][-1]) for name in recorder.metrics}
        record.metric_errors = recorder.metric_errors or None
    if run.keeps_x:
        outcome.x = run.case.in_own_units(run.monitor.x)
    return outcome
