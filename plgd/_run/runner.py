"""Executes runs in this process: traced ones for their numbers, and replays for their time."""

import io
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from typing import Any, NamedTuple

from plgd._core.budget import UNLIMITED
from plgd._core.contracts import Matrix
from plgd._core.status import Status
from plgd._problems.instance import ProblemInstance
from plgd._run.builder import Run, RunBuilder
from plgd._run.outcome import outcome_of
from plgd._spec.spec import Spec
from plgd._store.records import NO_ROWS, Outcome, RunSetup, work_of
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
    """Keeps the latest problem built, or with `keep_instances` all the problems that it has met."""

    def __init__(self, keep_instances: bool = False) -> None:
        self._keep_instances = keep_instances
        self._instances: dict[str, ProblemInstance] = {}
        self._builders: dict[str, RunBuilder] = {}
        self._warmed_up: set[RunBuilder] = set()

    def prepare(self, spec: Spec, seed_to_warm_up: int | None = None) -> RunSetup:
        """Build the problem and load the machine code, and return what the spec's runs share."""
        builder = self._builder(spec)
        if seed_to_warm_up is not None:
            self._warm_up(builder, seed_to_warm_up, traced=False)
        return builder.setup()

    def first_steps(self, spec: Spec, seed: int) -> Matrix:
        """Warm up for `solve`, and return the rows of the trace that this gives, if any."""
        builder = self._builder(spec)
        return NO_ROWS if builder.obstacle() else self._warm_up(builder, seed, traced=True)

    def solve(self, spec: Spec, seed: int, warm_up: bool = True) -> Outcome:
        builder = self._builder(spec)
        if obstacle := builder.obstacle():
            return Outcome.without_run(seed, Status.NOT_APPLICABLE, obstacle)
        if warm_up:
            self._warm_up(builder, seed, traced=True)
        return self._execute(self._build_run(builder, seed, True, spec.criteria.budgets()))

    def replay(self, spec: Spec, replays: Sequence[Replay], repeats: int) -> list[TimingSample]:
        """Return the best of `repeats` times for each replay, with no trace to slow it down."""
        builder = self._builder(spec)
        self._warm_up(builder, replays[0].seed, traced=False)
        rounds = [[self._time(builder, replay) for replay in replays] for _ in range(repeats)]
        return [min(samples) for samples in zip(*rounds, strict=True)]

    def _builder(self, spec: Spec) -> RunBuilder:
        key = repr(spec)
        if key not in self._builders:
            self._builders[key] = self._new_builder(spec)
        return self._builders[key]

    def _new_builder(self, spec: Spec) -> RunBuilder:
        problem = repr(spec.problem.without_variation())
        if problem not in self._instances:
            if not self._keep_instances:
                self._instances, self._builders, self._warmed_up = {}, {}, set()
            self._instances[problem] = spec.problem.definition.create(spec.problem.parameters)
        return RunBuilder(spec, self._instances[problem])

    def _build_run(self, builder: RunBuilder, seed: int, traced: bool, limits: Any) -> Run:
        return builder.build_run(seed, traced, builder.new_budget(limits))

    def _execute(self, run: Run) -> Outcome:
        run.start()
        return outcome_of(run)

    def _warm_up(self, builder: RunBuilder, seed: int, traced: bool) -> Matrix:
        rows = NO_ROWS
        if builder not in self._warmed_up:
            limits = _lowered(builder.spec, **_WARM_UP_BUDGET)
            # The run itself will print or raise the same, so nothing is shown twice.
            with suppress(Exception, SystemExit), redirect_stdout(io.StringIO()):
                run = self._build_run(builder, seed, traced, limits)
                try:
                    run.start()
                except BudgetSpent:
                    run.monitor.conclude()
                rows = outcome_of(run).rows if traced else NO_ROWS
            self._warmed_up.add(builder)
        return rows

    def _time(self, builder: RunBuilder, replay: Replay) -> TimingSample:
        limits = _lowered(builder.spec, max_steps=replay.steps)
        run = self._build_run(builder, replay.seed, False, limits)
        with suppress(BudgetSpent):
            run.start()
        spent = run.monitor.budget
        return TimingSample(spent.elapsed(), work_of(spent.steps, spent.f_evals, spent.grad_evals))


def _lowered(spec: Spec, **limits: int) -> dict[str, Any]:
    """Return the spec's budgets, each cut down to the limit of that name."""
    budgets = spec.criteria.budgets()
    return budgets | {name: min(budgets[name], limit) for name, limit in limits.items()}
