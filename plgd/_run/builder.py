"""Assembles runs: a setting, a solver that is told its constants, and a recorder."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core import blas
from plgd._core.budget import Budget
from plgd._core.monitor import RunMonitor, monitor_at
from plgd._core.oracle import CountedOracle
from plgd._core.parameters import missing
from plgd._noise.base import ValueNoise
from plgd._problems.properties import ProblemProperties
from plgd._run.annotations import AnnotatedRecorder
from plgd._run.deferred_recorder import DeferredRecorder
from plgd._run.instance import Instance
from plgd._run.machine_code import load_machine_code
from plgd._run.recorder import GradientCache, Recorder
from plgd._run.setting import Setting
from plgd._solvers.shared import default_rtol
from plgd._spec.spec import Spec, StoppingCriteria
from plgd._usercode.solver import UserSolver


@dataclass(frozen=True)
class Run:
    monitor: RunMonitor
    solver: Any
    oracle: CountedOracle
    compiled: bool
    f_star: float | None  # where it is given, and differs from seed to seed

    def start(self) -> None:
        x0 = self.monitor.x.copy()
        if self.compiled:
            from plgd._native import run_compiled

            run_compiled(self.monitor, self.solver, self.oracle, x0)
        else:
            blas.load()  # before the clock starts
            with np.errstate(all="ignore"):  # overflow is reported as a status
                self.monitor.run(self.solver, self.oracle, x0)


class RunBuilder:
    def __init__(self, spec: Spec, instance: Instance | None = None) -> None:
        self.spec = spec
        self.instance = instance or Instance(spec.problem.plain())
        self.setting = Setting(spec, self.instance)
        compiles = spec.compiles() and not self.properties.stand_in
        self.not_compiled_because = load_machine_code(spec) if compiles else ""
        self.compiled = compiles and not self.not_compiled_because
        self._options_by_seed: dict[int, dict[str, Any]] = {}
        self.options = self._options(0)
        absent = missing(spec.solver.declared(), self.options)
        self.takes_rng = "rng" in absent
        self.unknown_constants = [name for name in absent if name not in ("rng", "bounds")]
        self._takes_bounds = (
            "bounds" in absent if spec.solver.file else spec.solver.capabilities.takes_bounds
        )

    def obstacle(self) -> str:
        """Why the solver cannot start, if it cannot."""
        solver, problem = self.spec.solver.name, self.spec.problem.name
        if self.properties.box and not self._takes_bounds:
            return f"{solver} takes no bounds, and {problem} has them"
        for name in self.unknown_constants:
            return f"{solver} must be told {name}, which {problem} does not know"
        return ""

    @property
    def objective(self) -> Any:
        return self.instance.objective

    @property
    def properties(self) -> ProblemProperties:
        return self.instance.properties

    def _options(self, seed: int) -> dict[str, Any]:
        """With the constants that the solver declares it must be told, and no others."""
        seed *= self.setting.varies
        if seed not in self._options_by_seed:
            solver, budgets = self.spec.solver, self.spec.rules.budgets()
            declared = solver.declared().items()
            wanted = {
                n: p.supplied for n, p in declared if p.supplied and n not in solver.parameters
            }
            known = {
                name: set_to
                for name, set_to in budgets.items()
                if set_to != getattr(StoppingCriteria, name)
            }
            if set(wanted.values()) - budgets.keys():
                self.setting.reset(seed)
                known |= self.setting.known(seed, set(wanted.values()))
            told = {n: known[fact] for n, fact in wanted.items() if known.get(fact) is not None}
            self._options_by_seed[seed] = told | solver.parameters
        return self._options_by_seed[seed]

    def _oracle_and_recorder(
        self, seed: int, traced: bool, budget: Budget
    ) -> tuple[CountedOracle, Recorder | None]:
        setting, x0 = self.setting, self.setting.start(seed)
        shared: dict[str, Any] = {"budget": budget, "x0": x0, "level": setting.level}
        if not setting.is_plain:
            oracle = setting.oracle(seed, budget)
            if not traced:
                return oracle, None
            shared |= {"truth": _remembering(setting.truth(seed), x0), "gauge": ValueNoise()}
            shared["box"] = setting.box(seed)
            return oracle, DeferredRecorder(oracle=oracle, pulse=self.instance.pulse, **shared)
        objective, recorder = setting.answers(seed), None
        if traced:
            objective = _remembering(objective, x0)
            kind = AnnotatedRecorder if self.spec.solver.file else Recorder
            recorder = kind(truth=objective, gauge=setting.noise(seed), **shared)
        noise = setting.noise(seed)
        return CountedOracle(objective=objective, noise=noise, budget=budget), recorder

    def build_run(self, seed: int, traced: bool, budget: Budget | None = None) -> Run:
        spec, rules, options = self.spec, self.spec.rules, self._options(seed)
        self.setting.reset(seed)
        budget = budget or Budget(**rules.budgets())
        oracle, recorder = self._oracle_and_recorder(seed, traced, budget)
        box = self.setting.box(seed)
        solver: Any
        if spec.solver.file:
            given: dict[str, Any] = {}
            if self.takes_rng:
                given["rng"] = np.random.default_rng(spec.keys(seed)[2])
            if self._takes_bounds:
                free = np.full(self.properties.x0.size, math.inf)
                given["bounds"] = (box.lower.copy(), box.upper.copy()) if box else (-free, free)
            further = getattr(recorder, "latest", {})
            solver = UserSolver(spec.solver.source(), budget, options | given, further)
        else:
            solver = spec.solver.source()(**options)
        if box and spec.solver.capabilities.takes_bounds:
            solver.box = box
        rtol = rules.rtol if rules.rtol or rules.gtol else default_rtol(solver)
        monitor = monitor_at(self.setting.start(seed), budget, recorder, rules.gtol, rtol, box)
        f_star = self.properties.f_star if self.instance.by_seed else None
        return Run(monitor, solver, oracle, self.compiled, f_star)

    def description(self) -> dict[str, Any]:
        """What all its runs share, for the audits."""
        properties, solver, setting = self.properties, self.spec.solver, self.setting
        by_seed = self.instance.by_seed
        same_constants = not (by_seed or setting.variation.unit_spread)
        return {
            "n": properties.x0.size,
            "L": properties.L if same_constants else None,
            "mu": properties.mu if same_constants else None,
            "mu_is_proven": properties.mu_is_proven,
            "f_star": None if by_seed else properties.f_star,
            "inexact": setting.inexact or setting.values_only,
            "unsound": bool(self.spec.problem.file and properties.warning),
            "by_seed": by_seed,
            "start_varies": setting.varies,
            "warning": setting.warning.strip(),
            "level": setting.level,
            "ratio": setting.ratio,
            "value_delta": setting.noise(0).value_delta,
            "options": {name: solver.value_of(name) for name in solver.declared()} | self.options,
        }


def _remembering(objective: Any, x0: Any) -> GradientCache:
    return GradientCache(objective=objective, x=x0 * math.nan, g=np.empty(x0.size))
