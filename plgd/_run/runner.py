"""Executes runs in this process: traced ones for their numbers, and replays for their time."""

import io
from contextlib import redirect_stdout, suppress
from typing import Any, NamedTuple

from plgd._core.budget import UNLIMITED
from plgd._core.status import Status
from plgd._problems.instance import ProblemInstance
from plgd._run.builder import Run, RunBuilder
from plgd._run.outcome import outcome_of
from plgd._run.premeasured import Premeasured
from plgd._spec.spec import Spec
from plgd._spec.streams import Streams
from plgd._store.records import Outcome, RunSetup, work_of
from plgd._usercode.modules import load_all
from plgd._usercode.solver import BudgetSpent

# Two steps reach the imports and the compiling inside most functions, and fill the CPU's caches.
_WARM_UP_BUDGET = {"max_steps": 2, "max_calls": 12}


class Replay(NamedTuple):
    """A run to repeat for its time, in full or only for its first steps."""

    seed: int
    steps: int = UNLIMITED


class TimingSample(NamedTuple):
    seconds: float
    work: int


class Runner:
    """Keeps the latest problem built, or with `keep_instances` all the problems that it has met.

    Runs of users' code must not share one, so `plgd._workers` gives each a process of its own.
    """

    def __init__(self, keep_instances: bool = False) -> None:
        self.known = Premeasured()
        self._keep_instances = keep_instances
        self._instances: dict[str, ProblemInstance] = {}
        self._builders: dict[str, RunBuilder] = {}
        self._warmed_up: set[RunBuilder] = set()

    def prepare(self, spec: Spec) -> RunSetup:
        """Build the problem and load the machine code, and return what the spec's runs share."""
        return self.builder(spec, seed=0).setup()

    def solve(self, spec: Spec, seed: int) -> Outcome:
        builder = self.builder(spec, seed)
        if obstacle := builder.obstacle():
            return Outcome.without_run(seed, Status.NOT_APPLICABLE, obstacle)
        if not spec.user_files:
            self._warm_up(builder, seed, traced=True)
        return self._execute(self._build_run(builder, seed, True, spec.criteria.budgets()))

    def replay(self, spec: Spec, replay: Replay) -> TimingSample:
        """Repeat a run for its time, with no trace to slow it down."""
        builder = self.builder(spec, replay.seed)
        self._warm_up(builder, replay.seed, traced=False)
        run = self._build_run(builder, replay.seed, False, _lowered(spec, max_steps=replay.steps))
        with suppress(BudgetSpent):
            run.start()
        spent = run.monitor.budget
        return TimingSample(spent.elapsed(), work_of(spent.steps, spent.f_evals, spent.grad_evals))

    def builder(self, spec: Spec, seed: int) -> RunBuilder:
        """`seed` draws the data of a user's problem, if that is not built yet."""
        if (key := repr(spec)) not in self._builders:
            instance = self.instance(spec, seed)
            self._builders[key] = RunBuilder(spec, instance, self.known)
        return self._builders[key]

    def instance(self, spec: Spec, seed: int) -> ProblemInstance:
        problem = spec.problem
        if (key := repr(problem.without_variation())) not in self._instances:
            if not self._keep_instances:
                self._instances, self._builders, self._warmed_up = {}, {}, set()
            load_all(spec.user_files)
            rng = Streams(spec, self.known.data).generator(seed, "problem")
            self._instances[key] = problem.definition.create(problem.parameters, rng)
        return self._instances[key]

    def _build_run(self, builder: RunBuilder, seed: int, traced: bool, limits: Any) -> Run:
        return builder.build_run(seed, traced, builder.new_budget(limits))

    def _execute(self, run: Run) -> Outcome:
        run.start()
        return outcome_of(run)

    def _warm_up(self, builder: RunBuilder, seed: int, traced: bool) -> None:
        if builder not in self._warmed_up:
            limits = _lowered(builder.spec, **_WARM_UP_BUDGET)
            # The run itself will print or raise the same, so nothing is shown twice.
            with suppress(Exception, SystemExit, BudgetSpent), redirect_stdout(io.StringIO()):
                self._build_run(builder, seed, traced, limits).start()
            self._warmed_up.add(builder)


def _lowered(spec: Spec, **limits: int) -> dict[str, Any]:
    """Return the spec's budgets, each cut down to the limit of that name."""
    budgets = spec.criteria.budgets()
    return budgets | {name: min(budgets[name], limit) for name, limit in limits.items()}
