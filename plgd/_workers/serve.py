"""The worker process: it answers requests with one runner, until its pipe is closed."""

import faulthandler
import os
import signal
import sys
import traceback
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from plgd._core import blas
from plgd._core.errors import in_brief
from plgd._core.status import Status
from plgd._run.builder import Run, RunBuilder
from plgd._run.outcome import outcome_of
from plgd._run.runner import Runner
from plgd._spec.spec import Spec
from plgd._store.records import Outcome
from plgd._usercode import modules
from plgd._usercode.heartbeat import HeartbeatBudget, Phase, heartbeat
from plgd._usercode.solver import BudgetSpent
from plgd._usercode.watch import watch_file_access
from plgd._workers.compile_time import exclude_compile_time
from plgd._workers.worker import HANG_SIGNAL, Failure


class _Hung(BaseException):
    """Is raised inside code that hangs. It is no `Exception`, so that the code cannot catch it."""


class _SupervisedRunner(Runner):
    """A runner that sends a heartbeat, and turns any failure of a run into that run's status."""

    def _new_builder(self, spec: Spec) -> RunBuilder:
        heartbeat.enter(Phase.BUILD)
        modules.restore(spec.user_files)
        return super()._new_builder(spec)

    def _build_run(self, builder: RunBuilder, seed: int, traced: bool, limits: Any) -> Run:
        if builder.compiled:  # Machine code cannot beat, and always ends within its budget.
            return super()._build_run(builder, seed, traced, limits)
        heartbeat.enter(Phase.BUILD)
        budget = HeartbeatBudget(**limits)
        run = builder.build_run(seed, traced, budget)
        exclude_compile_time(budget)
        heartbeat.enter(Phase.RUN if builder in self._warmed_up else Phase.WARM_UP)
        return run

    def _execute(self, run: Run) -> Outcome:
        budget, message = run.monitor.budget, ""
        try:
            return super()._execute(run)
        except BudgetSpent:
            pass
        except _Hung:
            budget.status = Status.HUNG
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            budget.status, message = Status.ERROR, in_brief(error)
        # The steps before the failure are kept.
        try:
            with np.errstate(all="ignore"):
                run.monitor.conclude()
            outcome = outcome_of(run)
        except Exception as error:  # The problem fails even at the last accepted point.
            return Outcome.without_run(run.case.seed, Status.ERROR, message or in_brief(error))
        outcome.record.message = message or outcome.record.message
        return outcome


def _raise_hung(*_: Any) -> None:
    raise _Hung


def serve(pipe_descriptor: int, access_log_descriptor: int) -> None:
    """Serve requests. A worker that only times runs has no access log, and is given −1 for it."""
    os.set_inheritable(pipe_descriptor, False)
    pipe, working_folder = Connection(pipe_descriptor), os.open(".", os.O_RDONLY)
    heartbeat.send = pipe.send
    runner = _SupervisedRunner(keep_instances=access_log_descriptor < 0)
    signal.signal(HANG_SIGNAL, _raise_hung)
    faulthandler.enable()
    faulthandler.register(HANG_SIGNAL, chain=True)  # This shows where it hangs, even in C code.
    modules.seed_global_generators(0)
    if access_log_descriptor >= 0:
        blas.load()  # It is loaded first, so that it does not count as read by the user's code.
        watch_file_access(access_log_descriptor)
    while True:
        try:
            method, arguments = pipe.recv()
        except EOFError:
            return
        try:
            answer = getattr(runner, method)(*arguments)
        except _Hung:
            answer = Failure("", hung=True)
        except BaseException as error:
            traceback.print_exc()
            answer = Failure(in_brief(error))
        os.fchdir(working_folder)  # The user's code may have changed it.
        sys.stdout.flush()
        pipe.send(answer)
