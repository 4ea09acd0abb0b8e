"""Assembles a run from a spec and a seed: the case, the solver, the oracle and the recorder."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core import blas
from plgd._core.budget import UNLIMITED, Budget
from plgd._core.contracts import Monitor, Noise, Objective, Observer, Oracle, Solver
from plgd._core.costs import CostBudget, no_charge
from plgd._core.errors import InputError
from plgd._core.limits import MAX_METRICS
from plgd._core.monitor import RunMonitor, monitor_at
from plgd._core.oracle import CountedOracle
from plgd._core.parameters import missing
from plgd._core.penalty import PROX
from plgd._noise.base import ValueNoise
from plgd._problems.instance import ProblemInstance
from plgd._problems.properties import MADE_FOR_EACH_RUN, STANDARD_CONSTANTS
from plgd._run.deferred_recorder import DeferredRecorder
from plgd._run.extra_columns import ExtraColumnsRecorder
from plgd._run.premeasured import Premeasured
from plgd._run.recorder import GradientCache, Recorder
from plgd._run.setting import Case, Setting
from plgd._solvers.batches import InBatches
from plgd._solvers.shared import default_rtol
from plgd._spec.part import BUILT_IN
from plgd._spec.spec import Spec
from plgd._store.names import check_column_name
from plgd._store.records import RunSetup, SettingInfo


@dataclass(frozen=True)
class Run:
    case: Case
    solver: Any
    oracle: CountedOracle
    monitor: RunMonitor
    compiled: bool
    f_star: float | None  # It is set only where the problem gives another f* for each seed.
    keeps_x: bool
    constants: dict[str, Any]

    def start(self) -> None:
        x0 = self.case.start.copy()
        if self.compiled:
            from plgd._native import run_compiled

            run_compiled(self.monitor, self.solver, self.oracle, x0)
        else:
            blas.load()  # The import must be over before the clock starts.
            with np.errstate(all="ignore"):  # An overflow is reported as the run's status.
                self.monitor.run(self.solver, self.oracle, x0)


class RunBuilder:
    """Builds the runs of one spec. Several builders may share the problem's `instance`."""

    def __init__(
        self, spec: Spec, instance: ProblemInstance | None = None, known: Premeasured | None = None
    ) -> None:
        self.spec, self._known = spec, known or Premeasured()
        self.instance = instance or spec.problem.definition.create(spec.problem.parameters)
        self.setting = Setting(spec, self.instance, self._known)
        problem = self.instance.properties
        if len(problem.metrics) > MAX_METRICS:
            raise InputError(f"a problem may have at most {MAX_METRICS} metrics")
        for name in problem.metrics:
            check_column_name(name, "metric")
        # Metrics are plain Python, and so is the `stand_in` of a problem with sparse data.
        is_plain = problem.stand_in or self.setting.metrics() or problem.penalty
        compiles = spec.compiles() and not is_plain
        serves = spec.compiles_oracle() and not compiles and not problem.stand_in
        self.not_compiled_because = load_machine_code(spec, compiles) if compiles or serves else ""
        self.compiled = compiles and not self.not_compiled_because
        self.setting.serves_compiled = serves and not self.not_compiled_because
        self._most_calls = spec.criteria.most_calls(problem.x0.size)
        self._asks_for_rows = spec.solver.runs_in_batches
        self._options_by_seed: dict[int, dict[str, Any]] = {}
        self.options = self.solver_options(seed=0)
        self._still_needed = missing(spec.solver.definition.parameters, self.options)
        self.unknown_constants = [n for n in self._still_needed if n not in MADE_FOR_EACH_RUN]
        self._takes_prox = spec.solver.capabilities.takes_prox or PROX in self._still_needed

    def obstacle(self) -> str:
        """Return the reason why the solver cannot start on this problem, or "" if it can."""
        solver, problem = self.spec.solver, self.spec.problem
        takes_bounds = solver.capabilities.takes_bounds or "bounds" in self._still_needed
        if self.instance.properties.box and not takes_bounds:
            return f"{solver.name} takes no bounds, and {problem.name} has them"
        if self.instance.properties.penalty and not self._takes_prox:
            return (
                f"{solver.name} takes no prox, and {problem.name} has a penalty. Use fista, "
                "proximal-gradient, or a solver with a parameter prox that has no default, "
                "even if it never calls it"
            )
        if self._asks_for_rows and "rows" not in self.instance.properties.constants:
            return (
                f"{solver.name} asks for batches of rows, and {problem.name} has no constant rows"
            )
        if self.unknown_constants:
            constant = self.unknown_constants[0]
            text = f"{solver.name} must be given {constant}, which {problem.name} does not know"
            if constant not in STANDARD_CONSTANTS:
                text += ". Set it in the solver's entry, or add it to the problem's constants"
            elif constant == "radius":
                text += ". That name means the distance to a minimiser, which x_star supplies"
            return text
        return ""

    def build_run(self, seed: int, traced: bool, budget: Budget | None = None) -> Run:
        """Return a run that is ready to start. Without a trace it is only good for timing."""
        criteria = self.spec.criteria
        budget, charge = budget or self.new_budget(criteria.budgets()), no_charge
        budget.max_calls = min(budget.max_calls, self._most_calls)
        if isinstance(budget, CostBudget):
            budget.limited_cost, budget.max_cost = criteria.limited_cost, criteria.max_cost
            budget.ends_if_idle = (
                traced and criteria.limits_only_spending and budget.max_steps == UNLIMITED
            )
            budget.check_name, charge = self._check_name_of_cost, budget.charge
        # Measuring a constant may change the problem's state, so it comes before the fresh case.
        options = self.solver_options(seed)
        case = self.setting.fresh_case(seed, charge)
        solver = self._create_solver(options, case, budget)
        oracle, recorder = self._oracle_and_recorder(case, solver, budget, traced)
        rtol = criteria.rtol
        if not (rtol or criteria.gtol):
            rtol = default_rtol(solver, self.spec.solver.parameters)
        monitor = monitor_at(case.start, budget, recorder, criteria.gtol, rtol, case.box)
        f_star = self.instance.properties.f_star if self._known.optimum_depends_on_seed else None
        stored = f_star, self.spec.mode.keep_x, self.setting.constants_of(case)
        return Run(case, solver, oracle, monitor, self.compiled, *stored)

    def new_budget(self, limits: dict[str, Any]) -> Budget:
        """Nothing in a compiled run can charge a cost, so its budget is the plain one."""
        return Budget(**limits) if self.compiled else CostBudget(**limits)

    def _check_name_of_cost(self, name: str) -> None:
        check_column_name(name, "cost")
        if name in self.instance.properties.metrics:
            raise InputError(f"{name} is both a cost and a metric; give one of them another name")

    def solver_options(self, seed: int) -> dict[str, Any]:
        """Return the solver's options, with the constants (L, Δ, ...) that it requires added."""
        if not self.setting.depends_on_seed:
            seed = 0
        if seed not in self._options_by_seed:
            solver = self.spec.solver
            budgets = self.spec.criteria.budgets() | {"max_calls": self._most_calls}
            required = {
                name: declared.supplied
                for name, declared in solver.definition.parameters.items()
                if declared.supplied and name not in solver.parameters
            }
            # A library's solver keeps its own limits, unless the config sets a budget.
            known: dict[str, Any] = dict(budgets) if self.spec.criteria.has_budget else {}
            known |= {name: getattr(self.spec.criteria, name) or None for name in ("gtol", "rtol")}
            if wanted := set(required.values()) - budgets.keys():
                known |= self.setting.constants(seed, wanted)
            supplied = {k: known[c] for k, c in required.items() if known.get(c) is not None}
            self._options_by_seed[seed] = supplied | solver.parameters
        return self._options_by_seed[seed]

    def _create_solver(self, options: dict[str, Any], case: Case, budget: Any) -> Any:
        options, box = dict(options), case.box
        if "rng" in self._still_needed:
            options["rng"] = np.random.default_rng(self.setting.streams.keys(case.seed).solver)
        if "bounds" in self._still_needed:
            free = np.full(case.start.size, math.inf)
            options["bounds"] = (box.lower.copy(), box.upper.copy()) if box else (-free, free)
        if self._takes_prox:
            options[PROX] = self.setting.prox(case, budget)
        solver = self.spec.solver.definition.create(options)
        if case.penalty and self.spec.solver.file:
            solver.penalty = case.penalty.value
        if box and self.spec.solver.capabilities.takes_bounds:
            solver.box = box
        if self.spec.solver.capabilities.makes_requests:
            solver.requests = self.setting.requests(case)
        if self._asks_for_rows:
            rng = np.random.default_rng(self.setting.streams.keys(case.seed).solver)
            rows = self.instance.properties.constants["rows"]
            return InBatches(self.spec.solver.name, solver, rows, rng, solver.requests)
        return solver

    def _oracle_and_recorder(
        self, case: Case, solver: Any, budget: Any, traced: bool
    ) -> tuple[CountedOracle, Recorder | None]:
        setting = self.setting
        shared: dict[str, Any] = {"budget": budget, "x0": case.start, "true_delta": setting.delta}
        if self.spec.solver.capabilities.reports_extra_values or self._asks_for_rows:
            shared["extra_values"] = solver.extra_values

        if setting.needs_layers:
            layered = setting.layered_oracle(case, budget)
            if not traced:
                return layered, None
            truth = GradientCache.around(case.truth, case.start.size)
            requests = getattr(solver, "requests", None)
            return layered, DeferredRecorder(
                truth=truth,
                spare_noise=ValueNoise(),
                oracle=layered,
                constraint=case.box or case.penalty,
                metrics=case.metrics,
                requested=requests.used if requests else set(),
                **shared,
            )

        # Here the problem's answers are exact, and only the noise model adds error.
        objective, recorder = case.answers, None
        if traced:
            # The oracle and the recorder share the cache, so each gradient is computed once. That
            # cannot be done if the solver may ask for something other than the whole gradient.
            if self._may_get_requests(case):
                truth = GradientCache.around(case.truth, case.start.size)
            else:
                truth = objective = GradientCache.around(objective, case.start.size)
            kind = ExtraColumnsRecorder if "extra_values" in shared else Recorder
            recorder = kind(truth=truth, spare_noise=setting.served_noise(case.seed), **shared)
        return CountedOracle(objective=objective, noise=case.noise, budget=budget), recorder

    def _may_get_requests(self, case: Case) -> bool:
        if not self.spec.solver.capabilities.makes_requests:
            return False
        _, jac = self.setting.served_functions(case)
        return bool(jac.keywords) or jac.takes_any

    def setup(self) -> RunSetup:
        """Return what all the runs of this spec share, which is stored beside them."""
        instance, setting, solver = self.instance, self.setting, self.spec.solver
        problem, by_seed = instance.properties, self._known.optimum_depends_on_seed
        # L and μ differ by seed if the data do, or if each seed rescales the variables.
        constants_vary = by_seed or setting.variation.unit_spread
        defaults = {name: solver.value_of(name) for name in solver.definition.parameters}
        info = SettingInfo(
            n=problem.x0.size,
            L=None if constants_vary else problem.L,
            mu=None if constants_vary else problem.mu,
            mu_is_proven=problem.mu_is_proven,
            f_star=None if by_seed else problem.f_star,
            inexact=setting.is_inexact,
            has_penalty=bool(problem.penalty),
            unsound=bool(self._known.fault),
            by_seed=by_seed,
            start_varies=setting.depends_on_seed,
            warning=setting.warning.strip(),
            notes=problem.dataset.notes if problem.dataset else [],
            level=setting.delta,
            ratio=setting.ratio,
            value_delta=setting.noise(seed=0).value_delta,
            options=defaults | self.options,
        )
        return RunSetup(info, self.compiled, self.not_compiled_because, instance.seconds_to_build)


def load_machine_code(spec: Spec, whole_runs: bool) -> str:
    """Load or compile it, for whole runs or for the oracle. Return why that fails, or else ""."""
    parts: list[tuple[Any, Any]] = [(spec.problem, Objective)]
    parts += [(spec.noise, Noise)] * spec.noise.compiles() + [(spec.solver, Solver)] * whole_runs
    roles = [(BUILT_IN[part.kind][part.name], role) for part, role in parts]
    if whole_runs:
        roles += [(RunMonitor, Monitor), (CountedOracle, Oracle)]
        roles += [(GradientCache, Objective), (Recorder, Observer)]
    try:
        from plgd._native import load

        load(roles, whole_runs)
    except MemoryError:
        raise
    except Exception as error:  # Numba may be absent, switched off or too new.
        return str(error).strip().partition("\n")[0][:200] or type(error).__name__
    return ""
