"""The specification of a run: its three parts and its budgets. With a seed, it fixes the run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from plgd._core.budget import UNLIMITED, USUAL_STEPS
from plgd._core.parameters import parameter
from plgd._spec.part import Part


@dataclass(frozen=True, kw_only=True)
class StoppingCriteria:
    """What ends a run, beside its solver's own rule."""

    max_steps: int = parameter(
        USUAL_STEPS,
        "a run's budget of steps; the default holds only if no budget is set",
        at_least=0,
        at_most=UNLIMITED,
    )
    max_calls: int = parameter(
        UNLIMITED, "its budget of values plus gradients", at_least=1, at_most=UNLIMITED
    )
    max_simplex_gradients: int = parameter(
        0, "a budget of this many times n + 1 calls, for n variables", at_least=1, at_most=10**9
    )
    max_seconds: float = parameter(600.0, "its budget of time", above=0)
    gtol: float = parameter(0.0, "built-in solvers also stop at ‖g‖ ≤ gtol", at_least=0)
    rtol: float = parameter(0.0, "built-in solvers also stop at ‖g‖ ≤ rtol·‖g(x₀)‖", at_least=0)
    max_cost: float = parameter(math.inf, "a run's budget in the study's `cost`", above=0)
    limited_cost: str = ""  # The name of the cost that `max_cost` limits, if that is set.
    # The config states a budget, but only at its default value. See `has_budget`.
    states_defaults: bool = field(default=False, compare=False)

    @classmethod
    def stated(cls, **given: Any) -> Self:
        """Return the criteria that a user has given. No default of steps cuts their budget."""
        if not any(key.startswith("max_") for key in given):
            return cls(**given)
        given.setdefault("max_steps", UNLIMITED)
        found = cls(**given)
        return replace(found, states_defaults=not found.has_budget)

    @property
    def has_budget(self) -> bool:
        """Whether the user has stated one. A library's own limits then do not apply."""
        budgets = (key for key in vars(self) if key.startswith("max_"))
        return self.states_defaults or any(vars(self)[k] != getattr(type(self), k) for k in budgets)

    @property
    def limits_only_spending(self) -> bool:
        """Whether its budgets are in calls or in a cost alone, which a solver may never spend."""
        limits_calls = self.most_calls(1) < UNLIMITED
        return self.max_steps == UNLIMITED and (limits_calls or self.max_cost < math.inf)

    def budgets(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("max_steps", "max_calls", "max_seconds")}

    def most_calls(self, n: int) -> int:
        return min(self.max_calls, self.max_simplex_gradients * (n + 1) or UNLIMITED)


@dataclass(frozen=True, kw_only=True)
class RunMode:
    """How a run is executed, and what is kept of it. No solver gains or loses by these."""

    compiled: bool = parameter(
        True, "false runs all built-in parts as plain Python, so that times compare with your own"
    )
    keep_x: bool = parameter(False, "store each run's returned point, for `study.points`")
    counts_costs: bool = False  # The study's cost is one of the problem's `costs_on_demand`.


# A spec's stored form names the folder of its traces. It holds only these keys at their defaults,
# so that a new key moves no trace.
_ALWAYS_STORED = ("max_steps", "max_calls", "max_seconds", "gtol", "rtol", "compiled")
_LONG_RUN = 1000  # Shorter runs would not repay the time that the compiler takes to load.


@dataclass(frozen=True)
class Spec:
    problem: Part
    noise: Part
    solver: Part
    criteria: StoppingCriteria = field(default_factory=StoppingCriteria)
    mode: RunMode = field(default_factory=RunMode)
    value_noise_ratio: float = 0.0  # Adds ratio·Δ² to the δ of this solver's oracle.
    # A part leaves out the values that equal its defaults. These name the ones that the config set
    # nevertheless, as in "noise.keep", because a solver's request must not override them.
    set_to_default: tuple[str, ...] = field(default=(), compare=False)
    # These two tell the problem from others of its name, so that each has its own random numbers.
    member: tuple[str, ...] = ()  # The parameters that the config names in `different_problems`.
    namesake: int = 0  # How many other files of the study have a problem of this name before it.

    @property
    def parts(self) -> tuple[Part, Part, Part]:
        return self.problem, self.noise, self.solver

    @property
    def user_files(self) -> list[str]:
        return [part.file for part in self.parts if part.file]

    def set_by_config(self, part: Part) -> set[str]:
        kinds_and_names = (name.split(".") for name in self.set_to_default)
        return {*part.parameters, *(name for kind, name in kinds_and_names if kind == part.kind)}

    def demands_charges(self) -> bool:
        makes_requests = self.solver.capabilities.makes_requests
        can_charge = bool(self.problem.capabilities.costs_on_demand)
        return can_charge and (self.mode.counts_costs or makes_requests)

    def compiles(self) -> bool:
        parts_compile = self.mode.compiled and all(part.compiles() for part in self.parts)
        return parts_compile and not self.demands_charges()

    def compiles_oracle(self) -> bool:
        """Whether a solver in plain Python is served the compiled problem, and noise if it can be.

        It rests on the budget alone, so that all solvers of a setting meet the same oracle.
        """
        budget = min(self.criteria.max_steps, self.criteria.most_calls(1), self.criteria.max_cost)
        return self.mode.compiled and self.problem.capabilities.compiles and budget >= _LONG_RUN

    def to_dict(self) -> dict[str, Any]:
        stored: dict[str, Any] = {part.kind: part.to_dict() for part in self.parts}
        rules = {
            key: value
            for record in (self.criteria, self.mode)
            for key, value in vars(record).items()
            if key in _ALWAYS_STORED or value != getattr(type(record), key)
        }
        stored |= {"rules": rules, "value_noise_ratio": self.value_noise_ratio}
        optional = {"set_to_default": list(self.set_to_default), "member": list(self.member)}
        return stored | {k: v for k, v in (optional | {"namesake": self.namesake}).items() if v}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        problem, noise, solver = (Part(**stored[kind]) for kind in ("problem", "noise", "solver"))
        rules = dict(stored["rules"])
        if "max_cost" not in rules and rules.pop("limited_cost", ""):  # As 0.1.0 stored it.
            rules["counts_costs"] = True
        mode = RunMode(**{key: rules.pop(key) for key in vars(RunMode()) if key in rules})
        return cls(
            *(problem, noise, solver, StoppingCriteria(**rules), mode, stored["value_noise_ratio"]),
            set_to_default=tuple(stored.get("set_to_default", ())),
            member=tuple(stored.get("member", ())),
            namesake=stored.get("namesake", 0),
        )
