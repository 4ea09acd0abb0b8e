"""Serves many runs in this process: traced ones for their numbers, and replays for their time."""

import io
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from plgd._core.budget import UNLIMITED, Budget
from plgd._core.status import Status
from plgd._run.builder import Run, RunBuilder
from plgd._run.instance import Instance
from plgd._run.outcome import Outcome, outcome_of, without_run
from plgd._spec.spec import Spec
from plgd._usercode import modules as user_modules
from plgd._usercode.heartbeat import HeartbeatBudget, Hung, Phase, Pulse
from plgd._usercode.solver import BudgetSpent
from plgd._workers.compile_time import discount_compiling

# Two steps reach the imports and the compiling inside most functions, and fill the CPU's caches.
_WARM_UP = {"max_steps": 2, "max_calls": 12}


@dataclass(frozen=True)
class Setup:
    """What the runs of one spec share."""

    instance: dict[str, Any] = field(default_factory=dict)  # its constants, for the audits
    compiled: bool = False
    not_compiled_because: str = ""
    seconds_to_build: float = 0.0


class Piece(NamedTuple):
    """A run, or its first steps."""

    seed: int
    steps: int = UNLIMITED


class Lap(NamedTuple):
    seconds: float
    work: int


def work_of(steps: Any, f_evals: Any, grad_evals: Any) -> Any:
    """What a run's time is taken to grow with."""
    total = steps + f_evals + grad_evals
    return total + (total == 0)


def in_brief(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"[:500]


class Runner:
    def __init__(self, pulse: Pulse | None = None, keep_instances: bool = False) -> None:
        self.pulse = pulse or Pulse()
        self.keep_instances = keep_instances
        self._instances: dict[str, Instance] = {}
        self._builders: dict[str, RunBuilder] = {}
        self._warm: set[str] = set()

    def _builder(self, spec: Spec) -> RunBuilder:
        key, problem = repr(spec), repr(spec.problem.plain())
        if key not in self._builders:
            if problem not in self._instances and not self.keep_instances:
                self._instances, self._builders = {}, {}
                self._warm.clear()
            self.pulse.enter(Phase.BUILD)
            user_modules.make_pristine(spec.users_files())
            if problem not in self._instances:
                self._instances[problem] = Instance(spec.problem.plain(), self.pulse)
            self._builders[key] = RunBuilder(spec, self._instances[problem])
        return self._builders[key]

    def _fresh_run(self, builder: RunBuilder, seed: int, traced: bool, **limits: int) -> Run:
        spec, budgets = builder.spec, builder.spec.rules.budgets()
        budgets |= {name: min(budgets[name], limit) for name, limit in limits.items()}
        if not spec.users_files():
            return builder.build_run(seed, traced, Budget(**budgets))
        self.pulse.enter(Phase.BUILD)
        budget = HeartbeatBudget(pulse=self.pulse, **budgets)
        run = builder.build_run(seed, traced, budget)
        discount_compiling(budget)
        self.pulse.enter(Phase.RUN if repr(spec) in self._warm else Phase.WARM_UP)
        return run

    def _warm_up(self, builder: RunBuilder, seed: int, traced: bool) -> None:
        # What it prints or raises, the run itself will too.
        with suppress(Exception, SystemExit, BudgetSpent), redirect_stdout(io.StringIO()):
            self._fresh_run(builder, seed, traced, **_WARM_UP).start()
        self._warm.add(repr(builder.spec))

    def prepare(self, spec: Spec, seed_to_warm_up: int | None = None) -> Setup:
        builder = self._builder(spec)
        if seed_to_warm_up is not None:
            self._warm_up(builder, seed_to_warm_up, traced=False)
        built = builder.instance.seconds_to_build
        return Setup(builder.description(), builder.compiled, builder.not_compiled_because, built)

    def solve(self, spec: Spec, seed: int) -> Outcome:
        builder = self._builder(spec)
        if obstacle := builder.obstacle():
            return without_run(seed, Status.NOT_APPLICABLE, obstacle)
        if repr(spec) not in self._warm:
            self._warm_up(builder, seed, traced=True)
        run = self._fresh_run(builder, seed, traced=True)
        if spec.users_files():
            return _whatever_happens(run, seed)
        run.start()
        return outcome_of(run, seed)

    def replay(self, spec: Spec, pieces: Sequence[Piece], repeats: int) -> list[Lap]:
        """Each piece's best time in `repeats` tries, with no trace to slow it."""
        builder = self._builder(spec)
        if repr(spec) not in self._warm:
            self._warm_up(builder, pieces[0].seed, traced=False)
        tries = [[self._lap(builder, piece) for piece in pieces] for _ in range(repeats)]
        return [min(laps) for laps in zip(*tries, strict=True)]

    def _lap(self, builder: RunBuilder, piece: Piece) -> Lap:
        run = self._fresh_run(builder, piece.seed, traced=False, max_steps=piece.steps)
        budget = run.monitor.budget
        with suppress(BudgetSpent):
            run.start()
        return Lap(budget.elapsed(), work_of(budget.steps, budget.f_evals, budget.grad_evals))


def _whatever_happens(run: Run, seed: int) -> Outcome:
    """Runs users' code, and keeps the steps that it took before any failure."""
    budget, message = run.monitor.budget, ""
    try:
        run.start()
        return outcome_of(run, seed)
    except BudgetSpent:
        pass
    except Hung:
        budget.status = Status.HUNG
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        budget.status, message = Status.ERROR, in_brief(error)
    try:
        with np.errstate(all="ignore"):
            run.monitor.conclude()
        outcome = outcome_of(run, seed)
    except Exception as error:  # the problem fails even at the last accepted point
        return without_run(seed, Status.ERROR, message or in_brief(error))
    outcome.record["message"] = message
    return outcome
