"""The specification of a run: its three parts and its budgets. With a seed, it fixes the run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from plgd._core.budget import UNLIMITED
from plgd._core.digest import digest
from plgd._core.parameters import parameter
from plgd._spec.part import Part


@dataclass(frozen=True, kw_only=True)
class StoppingCriteria:
    """What ends a run, beside its solver's own rule. `compiled` is stored along with them."""

    max_steps: int = parameter(20_000, "most steps", at_least=0, at_most=UNLIMITED)
    max_calls: int = parameter(UNLIMITED, "most oracle calls", at_least=1, at_most=UNLIMITED)
    max_seconds: float = parameter(600.0, "most seconds of one run", above=0)
    gtol: float = parameter(0.0, "stop at ‖g‖ ≤ gtol", at_least=0)
    rtol: float = parameter(0.0, "stop at ‖g‖ ≤ rtol·‖g(x₀)‖", at_least=0)
    compiled: bool = parameter(True, "compile the runs that can be compiled")

    def budgets(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("max_steps", "max_calls", "max_seconds")}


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

    @property
    def parts(self) -> tuple[Part, Part, Part]:
        return self.problem, self.noise, self.solver

    @property
    def user_files(self) -> list[str]:
        return [part.file for part in self.parts if part.file]

    def compiles(self) -> bool:
        return self.criteria.compiled and all(part.compiles() for part in self.parts)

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
        return {part.kind: part.to_dict() for part in self.parts} | {
            "rules": vars(self.criteria).copy(),
            "value_noise_ratio": self.value_noise_ratio,
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        problem, noise, solver = (Part(**stored[kind]) for kind in ("problem", "noise", "solver"))
        criteria = StoppingCriteria(**stored["rules"])
        return cls(problem, noise, solver, criteria, stored["value_noise_ratio"])
