"""What a run leaves behind: one record, and the rows of its trace."""

from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from plgd._core.contracts import Matrix, Vector
from plgd._core.status import Status
from plgd._run.annotations import AnnotatedRecorder
from plgd._run.builder import Run
from plgd._run.recorder import COLUMNS, Recorder

_DIVERGED_GROWTH = 1e6
_ABORTED = (Status.ERROR, Status.HUNG)


@dataclass
class Outcome:
    record: dict[str, Any]
    rows: Matrix = field(default_factory=lambda: np.empty((0, len(COLUMNS))))
    further: dict[str, Vector] = field(default_factory=dict)  # columns of a user's solver


def without_run(seed: int, status: Status, message: str) -> Outcome:
    return Outcome({"seed": seed, "status": status.stored, "message": message})


def outcome_of(run: Run, seed: int) -> Outcome:
    monitor, budget = run.monitor, run.monitor.budget
    recorder = cast(Recorder, monitor.observer)
    rows = recorder.rows[: recorder.count].copy()
    first, last = (dict(zip(COLUMNS, row.tolist(), strict=True)) for row in (rows[0], rows[-1]))
    status = Status(budget.status)
    blew_up = not (
        last["f"] <= first["f"] or last["grad_norm"] <= _DIVERGED_GROWTH * first["grad_norm"]
    )
    if blew_up and budget.steps > 0 and not status.success and status not in _ABORTED:
        status = Status.DIVERGED
    record = {
        "seed": seed,
        "status": status.stored,
        "message": "",
        "iterations": max(budget.steps, 0),
        "f_evals": budget.f_evals,
        "grad_evals": budget.grad_evals,
        "time_ms": 1e3 * budget.seconds,
        "timed_runs": 1,
        "f": last["f"],
        "grad_norm": last["grad_norm"],
        "distance": last["distance"],
        "first_f": first["f"],
        "first_grad_norm": first["grad_norm"],
        "best_grad_norm": last["best_grad_norm"],
        "grad_error": recorder.error,
        "noise_level": monitor.delta,
        "reached": recorder.at_floor,
        "calls_to_floor": recorder.calls_to_floor if recorder.calls_to_floor >= 0 else None,
        "evals_at_last_step": [recorder.f_evals_at_step, recorder.grad_evals_at_step],
    }
    record |= {} if run.f_star is None else {"f_star": run.f_star}
    further = recorder.columns() if isinstance(recorder, AnnotatedRecorder) else {}
    return Outcome(record, rows, further)
