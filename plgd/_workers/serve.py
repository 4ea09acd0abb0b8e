"""A worker process: it answers requests with one runner, until its pipe is closed."""

import faulthandler
import os
import signal
import traceback
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle
from typing import Any

import numpy as np

from plgd._core import blas
from plgd._core.errors import InputError, in_brief
from plgd._core.status import Status
from plgd._provenance.audit import watch_with_children
from plgd._run.builder import Run, RunBuilder, load_machine_code
from plgd._run.outcome import outcome_of
from plgd._run.premeasured import Measured
from plgd._run.runner import Runner
from plgd._spec.part import NO_NOISE, Part
from plgd._spec.spec import RunMode, Spec, StoppingCriteria
from plgd._store.records import Outcome
from plgd._usercode.heartbeat import HeartbeatBudget, Phase, heartbeat
from plgd._usercode.modules import load_all
from plgd._usercode.solver import BudgetSpent
from plgd._workers import forking
from plgd._workers.compile_time import exclude_compile_time
from plgd._workers.worker import HANG_SIGNAL, Failure

_SECONDS_TO_END = 2


class _Hung(BaseException):
    """Is raised inside code that hangs. It is no `Exception`, so that the code cannot catch it."""


class _SupervisedRunner(Runner):
    """A runner that sends a heartbeat, and turns any failure of a run into that run's status."""

    def load(self, spec: Spec) -> bool:
        """This and `build` return whether runs can be forked from this process."""
        load_all(spec.user_files)
        if is_safe := forking.is_safe(may_draw=True):
            self.warm_up_own_code(spec)  # Its imports then serve every problem.
        return is_safe

    def build(self, spec: Spec) -> bool:
        problem = self.instance(spec, 0)
        if not spec.problem.file:  # plgd's own problems leave nothing in use.
            return True
        return not problem.depends_on_seed and forking.is_safe(problem.properties.may_keep_state)

    def check(self, spec: Spec) -> tuple[str, bool]:
        problem: Any = self.instance(spec, 0)
        return problem.find_fault(), problem.depends_on_seed

    def answers(self, spec: Spec, seed: int) -> bytes:
        problem: Any = self.instance(spec, seed)
        return problem.answers()

    def measure(self, spec: Spec, seed: int) -> None:
        self.builder(spec, seed).solver_options(seed)

    def warm_up_own_code(self, spec: Spec) -> None:
        """Take a step with built-in parts alone, so that no fork has to import or set them up."""
        if spec.compiles_oracle():
            load_machine_code(spec, whole_runs=False)
        problem = Part("problem", "quadratic", parameters={"n": 2})
        noise = NO_NOISE if spec.noise.file else spec.noise
        solver = Part("solver", "constant") if spec.solver.file else spec.solver
        own = Spec(problem, noise, solver, StoppingCriteria(max_steps=1), RunMode(compiled=False))
        with suppress(InputError):  # Their options may not suit this problem.
            Runner().solve(own, 0)

    def _build_run(self, builder: RunBuilder, seed: int, traced: bool, limits: Any) -> Run:
        budget = HeartbeatBudget(**limits)
        run = builder.build_run(seed, traced, budget)
        exclude_compile_time(budget)
        heartbeat.enter(Phase.FIRST_CALLS)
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


def serve(descriptor: int, access_log: str) -> None:
    os.set_inheritable(descriptor, False)
    pipe, runner = Connection(descriptor), _SupervisedRunner()
    signal.signal(HANG_SIGNAL, _raise_hung)
    faulthandler.enable()
    faulthandler.register(HANG_SIGNAL, chain=True)  # This shows where it hangs, even in C code.
    blas.load()  # It is loaded first, so that it does not count as read by the user's code.
    forking.notice_unseeded_generators()
    watch_with_children(access_log)
    with suppress(EOFError, ConnectionError):
        while True:
            heartbeat.send = pipe.send
            method, *arguments = pipe.recv()
            if method == "fork":
                childs_pipe = Connection(recv_handle(pipe))
                os.set_inheritable(childs_pipe.fileno(), False)
                if pid := forking.fork():
                    childs_pipe.close()
                    pipe.send(pid)
                else:
                    pipe.close()
                    pipe = childs_pipe
            elif method == "wait":
                pid, status = os.waitpid(*arguments)
                pipe.send(os.waitstatus_to_exitcode(status) if pid else None)
            else:
                pipe.send(_answer(runner, method, *arguments))
    signal.alarm(_SECONDS_TO_END)  # This ends the process if a user's exit handler hangs.
    forking.end()


def _answer(runner: Runner, method: str, known: Any, *arguments: Any) -> Any:
    runner.known = replace(known, is_in_worker=True)
    try:
        return getattr(runner, method)(*arguments)
    except Measured as measured:
        return measured
    except _Hung:
        return Failure("", hung=True)
    except BaseException as error:
        traceback.print_exc()
        return Failure(in_brief(error))
