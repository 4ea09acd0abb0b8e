"""The specification of a run: its three parts and its budgets. With a seed, it fixes the run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from plgd._core.budget import UNLIMITED
from plgd._core.digest import digest
from plgd._core.parameters import parameter
from plgd._spec.part import Part


@dataclass(frozen=True, kw_only=True)
class StoppingCriteria:
    """What ends a run, beside its solver's own rule. `compiled` and `keep_x` go with them."""

    max_steps: int = parameter(20_000, "a run's budget of steps", at_least=0, at_most=UNLIMITED)
    max_calls: int = parameter(
        UNLIMITED, "its budget of values plus gradients", at_least=1, at_most=UNLIMITED
    )
    max_simplex_gradients: int = parameter(
        0, "a budget of this many times n + 1 calls, for n variables", at_least=1, at_most=10**9
    )
    max_seconds: float = parameter(600.0, "its budget of time", above=0)
    gtol: float = parameter(0.0, "built-in solvers also stop at ‖g‖ ≤ gtol", at_least=0)
    rtol: float = parameter(0.0, "built-in solvers also stop at ‖g‖ ≤ rtol·‖g(x₀)‖", at_least=0)
    compiled: bool = parameter(
        True, "false runs built-in solvers as plain Python, so that times compare with your own"
    )
    max_cost: float = parameter(math.inf, "a run's budget in the study's `cost`", above=0)
    # This is the study's cost if `max_cost` is set, or if the problem charges it only on demand.
    # Otherwise no run depends on that.
    limited_cost: str = ""
    keep_x: bool = parameter(False, "store each run's returned point, for `study.points`")

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form. It leaves out the newer keys where they have their defaults."""
        newer = ("max_cost", "limited_cost", "keep_x", "max_simplex_gradients")
        return {
            k: v for k, v in vars(self).items() if k not in newer or v != getattr(type(self), k)
        }

    def limits(self) -> Self:
        """Return only what can end a run, so that two solvers' chances can be compared."""
        return replace(self, compiled=False, keep_x=False)

    def budgets(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("max_steps", "max_calls", "max_seconds")}

    def most_calls(self, n: int) -> int:
        return min(self.max_calls, self.max_simplex_gradients * (n + 1) or UNLIMITED)


class RandomKeys(NamedTuple):
    """The seeds of a run's three random streams."""

    gradient_noise: int
    value_noise: int
    solver: int


@dataclass(frozen=True)
class Spec:
    problem: Part
    noise: Part
    solver: Part
    criteria: StoppingCriteria = field(default_factory=StoppingCriteria)
    value_noise_ratio: float = 0.0  # Adds ratio·Δ² to the δ of this solver's oracle.
    # A part leaves out the values that equal its defaults. These name the ones that the config set
    # nevertheless, as in "noise.keep", because a solver's request must not override them.
    set_to_default: tuple[str, ...] = field(default=(), compare=False)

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
        can, cost = self.problem.capabilities, self.criteria.limited_cost
        return can.charges_on_demand and (
            cost in can.costs or self.solver.capabilities.makes_requests
        )

    def compiles(self) -> bool:
        parts_compile = self.criteria.compiled and all(part.compiles() for part in self.parts)
        return parts_compile and not self.demands_charges()

    def random_keys(self, seed: int) -> RandomKeys:
        """Derive the keys from the problem, the noise model and the seed.

        The solver is left out, so that all solvers meet the same noise. Text parameters are left
        out, so that renaming a file changes no number.
        """
        identity = [
            (part.name, {k: v for k, v in part.parameters.items() if not isinstance(v, str)})
            for part in (self.problem, self.noise)
        ]
        text = digest([identity, seed])
        return RandomKeys(int(text[:15], 16), int(text[15:30], 16), int(text[30:45], 16))

    def to_dict(self) -> dict[str, Any]:
        stored: dict[str, Any] = {part.kind: part.to_dict() for part in self.parts}
        stored |= {"rules": self.criteria.to_dict(), "value_noise_ratio": self.value_noise_ratio}
        if self.set_to_default:
            stored["set_to_default"] = list(self.set_to_default)
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        problem, noise, solver = (Part(**stored[kind]) for kind in ("problem", "noise", "solver"))
        criteria = StoppingCriteria(**stored["rules"])
        set_to_default = tuple(stored.get("set_to_default", ()))
        return cls(problem, noise, solver, criteria, stored["value_noise_ratio"], set_to_default)
