"""Assembles runs: an instance, what the solver is told of it, and seeded noise."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core import blas
from plgd._core.ledger import Ledger
from plgd._core.oracle import CountedOracle
from plgd._core.parameters import missing
from plgd._core.referee import Referee, referee_at
from plgd._core.vectors import norm
from plgd._problems.facts import Facts
from plgd._runs.annotations import AnnotatedRecorder
from plgd._runs.instance import Instance
from plgd._runs.machine_code import load_machine_code
from plgd._runs.recorder import Recorder, Remembering
from plgd._runs.spec import Spec
from plgd._solvers.custom import CustomSolver
from plgd._solvers.shared import default_rtol


@dataclass(frozen=True)
class Run:
    referee: Referee
    solver: Any
    oracle: CountedOracle
    compiled: bool

    def start(self) -> None:
        x0 = self.referee.x.copy()
        if self.compiled:
            from plgd._native import run_compiled

            run_compiled(self.referee, self.solver, self.oracle, x0)
        else:
            blas.load()  # before the clock starts
            with np.errstate(all="ignore"):  # overflow is reported as a status
                self.referee.run(self.solver, self.oracle, x0)


class Bench:
    def __init__(self, spec: Spec, instance: Instance | None = None) -> None:
        self.spec = spec
        self.instance = instance or Instance(spec.problem)
        self.level: float = self._noise(0).level()
        self.not_compiled_because = load_machine_code(spec) if spec.compiles() else ""
        self.compiled = spec.compiles() and not self.not_compiled_because
        self.options = {**self._told(), **spec.solver.parameters}
        declared = spec.solver.declared()
        self.takes_rng = "rng" in missing(declared, self.options)
        self.unknown_constants = [n for n in missing(declared, self.options) if n != "rng"]

    @property
    def objective(self) -> Any:
        return self.instance.objective

    @property
    def facts(self) -> Facts:
        return self.instance.facts

    def _noise(self, seed: int) -> Any:
        noise = self.spec.noise.source()(**self.spec.noise.parameters)
        noise.gradient_key, noise.value_key, _ = self.spec.keys(seed)
        if self.spec.value_noise_ratio:
            noise.value_delta += self.spec.value_noise_ratio * noise.level() ** 2
        return noise

    def _told(self) -> dict[str, float]:
        """The constants that the solver declares it must be told, and no others."""
        wanted = {name: p.told for name, p in self.spec.solver.declared().items() if p.told}
        facts, noise, delta = self.facts, self._noise(0), self.level
        if math.isnan(delta) and "delta" in wanted.values():
            served = noise.gradient(self.objective, facts.x0)
            delta = norm(served - self.objective.gradient(facts.x0))
        known = {
            "L": facts.L,
            "mu": facts.mu,
            "mu/4": facts.mu / 4 if facts.mu and facts.mu > 0 else None,
            "delta": delta,
            "value_delta": noise.value_delta,
        }
        return {name: known[fact] for name, fact in wanted.items() if known.get(fact) is not None}

    def fresh_run(self, seed: int, traced: bool, ledger: Ledger | None = None) -> Run:
        spec, x0, rules = self.spec, self.facts.x0, self.spec.rules
        ledger = ledger or Ledger(**rules.budgets())
        objective = self.objective
        observer = None
        if traced:
            objective = Remembering(objective=objective, x=x0 * math.nan, g=np.empty(x0.size))
            observer = (AnnotatedRecorder if spec.solver.file else Recorder)(
                truth=objective, ledger=ledger, x0=x0, gauge=self._noise(seed), level=self.level
            )
        if spec.solver.file:
            rng = {"rng": np.random.default_rng(spec.keys(seed)[2])} if self.takes_rng else {}
            further = getattr(observer, "latest", {})
            solver = CustomSolver(spec.solver.source(), ledger, self.options | rng, further)
        else:
            solver = spec.solver.source()(**self.options)
        rtol = rules.rtol if rules.rtol or rules.gtol else default_rtol(solver)
        oracle = CountedOracle(objective=objective, noise=self._noise(seed), ledger=ledger)
        return Run(
            referee_at(x0, ledger, observer, rules.gtol, rtol), solver, oracle, self.compiled
        )

    def description(self) -> dict[str, Any]:
        """What all its runs share, for the audits."""
        facts, solver = self.facts, self.spec.solver
        return {
            "n": facts.x0.size,
            "L": facts.L,
            "mu": facts.mu,
            "mu_is_proven": facts.mu_is_proven,
            "f_star": facts.f_star,
            "warning": facts.warning,
            "level": self.level,
            "value_delta": self._noise(0).value_delta,
            "options": {name: solver.value_of(name) for name in solver.declared()} | self.options,
        }
