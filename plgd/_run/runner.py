"""Serves many runs in this process: traced ones for their numbers, and replays for their time."""

import io
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from plgd._core.ledger import UNLIMITED, Ledger
from plgd._core.status import Status
from plgd._run.builder import Bench, Run
from plgd._run.instance import Instance
from plgd._run.outcome import Outcome, outcome_of, without_run
from plgd._spec.spec import Spec
from plgd._usercode import modules as user_modules
from plgd._usercode.heartbeat import Hung, Phase, Pulse, PulsingLedger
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
        self._benches: dict[str, Bench] = {}
        self._warm: set[str] = set()

    def _bench(self, spec: Spec) -> Bench:
        key, problem = repr(spec), repr(spec.problem.plain())
        if key not in self._benches:
            if problem not in self._instances and not self.keep_instances:
                self._instances, self._benches = {}, {}
                self._warm.clear()
            self.pulse.enter(Phase.BUILD)
            user_modules.make_pristine(spec.users_files())
            if problem not in self._instances:
                self._instances[problem] = Instance(spec.problem.plain(), self.pulse)
            self._benches[key] = Bench(spec, self._instances[problem])
        return self._benches[key]

    def _fresh_run(self, bench: Bench, seed: int, traced: bool, **limits: int) -> Run:
        spec, budgets = bench.spec, bench.spec.rules.budgets()
        budgets |= {name: min(budgets[name], limit) for name, limit in limits.items()}
        if not spec.users_files():
            return bench.fresh_run(seed, traced, Ledger(**budgets))
        self.pulse.enter(Phase.BUILD)
        ledger = PulsingLedger(pulse=self.pulse, **budgets)
        run = bench.fresh_run(seed, traced, ledger)
        discount_compiling(ledger)
        self.pulse.enter(Phase.RUN if repr(spec) in self._warm else Phase.WARM_UP)
        return run

    def _warm_up(self, bench: Bench, seed: int, traced: bool) -> None:
        # What it prints or raises, the run itself will too.
        with suppress(Exception, SystemExit, BudgetSpent), redirect_stdout(io.StringIO()):
            self._fresh_run(bench, seed, traced, **_WARM_UP).start()
        self._warm.add(repr(bench.spec))

    def prepare(self, spec: Spec, seed_to_warm_up: int | None = None) -> Setup:
        bench = self._bench(spec)
        if seed_to_warm_up is not None:
            self._warm_up(bench, seed_to_warm_up, traced=False)
        built = bench.instance.seconds_to_build
        return Setup(bench.description(), bench.compiled, bench.not_compiled_because, built)

    def solve(self, spec: Spec, seed: int) -> Outcome:
        bench = self._bench(spec)
        if obstacle := bench.obstacle():
            return without_run(seed, Status.NOT_APPLICABLE, obstacle)
        if repr(spec) not in self._warm:
            self._warm_up(bench, seed, traced=True)
        run = self._fresh_run(bench, seed, traced=True)
        if spec.users_files():
            return _whatever_happens(run, seed)
        run.start()
        return outcome_of(run, seed)

    def replay(self, spec: Spec, pieces: Sequence[Piece], repeats: int) -> list[Lap]:
        """Each piece's best time in `repeats` tries, with no trace to slow it."""
        bench = self._bench(spec)
        if repr(spec) not in self._warm:
            self._warm_up(bench, pieces[0].seed, traced=False)
        tries = [[self._lap(bench, piece) for piece in pieces] for _ in range(repeats)]
        return [min(laps) for laps in zip(*tries, strict=True)]

    def _lap(self, bench: Bench, piece: Piece) -> Lap:
        run = self._fresh_run(bench, piece.seed, traced=False, max_steps=piece.steps)
        ledger = run.referee.ledger
        with suppress(BudgetSpent):
            run.start()
        return Lap(ledger.elapsed(), work_of(ledger.steps, ledger.f_evals, ledger.grad_evals))


def _whatever_happens(run: Run, seed: int) -> Outcome:
    """Runs users' code, and keeps the steps that it took before any failure."""
    ledger, message = run.referee.ledger, ""
    try:
        run.start()
        return outcome_of(run, seed)
    except BudgetSpent:
        pass
    except Hung:
        ledger.status = Status.HUNG
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        ledger.status, message = Status.ERROR, in_brief(error)
    try:
        with np.errstate(all="ignore"):
            run.referee.conclude()
        outcome = outcome_of(run, seed)
    except Exception as error:  # the problem fails even at the last accepted point
        return without_run(seed, Status.ERROR, message or in_brief(error))
    outcome.record["message"] = message
    return outcome
