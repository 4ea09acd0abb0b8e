"""What a run is: its three parts and its budgets. With a seed, that is its whole identity."""

import dataclasses
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from plgd._core.budget import UNLIMITED
from plgd._core.capabilities import Capabilities, capabilities_of
from plgd._core.digest import digest
from plgd._core.errors import InputError, require_extra, unknown
from plgd._core.files import check_file
from plgd._core.limits import MAX_DATA_BYTES
from plgd._core.parameters import Parameter, checked_values, missing, parameter, parameters_of
from plgd._noise import NOISE_MODELS
from plgd._problems import PROBLEMS
from plgd._solvers import SOLVERS
from plgd._spec.variation import Variation
from plgd._usercode import parts as user_files

BUILT_IN = {"problem": PROBLEMS, "noise": NOISE_MODELS, "solver": SOLVERS}


@dataclass(frozen=True)
class Part:
    """A problem, a noise model or a solver."""

    kind: str
    name: str
    file: str = ""  # a user's file, in which `name` is a function
    parameters: dict[str, Any] = field(default_factory=dict)  # those that differ from the default
    variation: dict[str, Any] = field(default_factory=dict)  # of a problem: `Variation`'s, likewise

    def plain(self) -> "Part":
        return dataclasses.replace(self, variation={})

    def settings(self) -> dict[str, Any]:
        return self.parameters | self.variation

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "variation" or value}

    def source(self) -> Any:
        """The built-in class, or the user's function."""
        if self.file:
            return user_files.function_in(self.file, self.name, self.kind)
        if self.name not in BUILT_IN[self.kind]:
            raise unknown(self.kind, self.name, BUILT_IN[self.kind])
        return BUILT_IN[self.kind][self.name]

    @property
    def capabilities(self) -> Capabilities:
        if self.file:
            return Capabilities(compiles=False, knows_L_and_mu=True, reports_gradients=False)
        return capabilities_of(self.source())

    def declared(self) -> dict[str, Parameter]:
        if self.file:
            return user_files.parameters_in(self.source(), self.kind)
        return parameters_of(self.source())

    def named_by_function(self) -> set[str]:
        return set(inspect.signature(self.source()).parameters)

    def variations(self) -> dict[str, Parameter]:
        """Those that it can be given. A parameter of the same name goes first."""
        every = parameters_of(Variation) if self.kind == "problem" else {}
        return {name: p for name, p in every.items() if name not in self.declared()}

    def with_parameters(self, given: Mapping[str, Any]) -> "Part":
        """Checked, and in one spelling: writing out a default changes nothing."""
        declared, variations = self.declared(), self.variations()
        values = checked_values(declared | variations, given)
        variation = {name: found for name in variations if (found := values.pop(name, None))}
        for name in values:
            if declared[name].unless in values:
                raise InputError(f"give {name} or {declared[name].unless}, not both")
        if extra := self.capabilities.extra:
            require_extra(*extra, self.name)
        for name in missing(declared, values):
            if not declared[name].supplied:
                other = f", or {declared[name].unless}" * bool(declared[name].unless)
                meaning = declared[name].meaning
                raise InputError(f"{self.name} needs the parameter {name} ({meaning}){other}")
        if not self.file and self.kind == "problem":
            self.source()(**values)  # for the checks that span parameters
            if values.get("data"):
                check_file(values["data"], MAX_DATA_BYTES)
        changed = {
            name: values[name]
            for name, p in declared.items()
            if name in values and (p.supplied or repr(values[name]) != repr(p.default))
        }
        return dataclasses.replace(self, parameters=changed, variation=variation)

    def value_of(self, name: str) -> Any:
        """A parameter's value, given or by default; None if there is no such constant."""
        if name in self.settings():
            return self.settings()[name]
        declared = self.declared().get(name)
        plain = (
            declared and not declared.supplied and isinstance(declared.default, int | float | str)
        )
        return declared.default if declared and plain else None

    def compiles(self) -> bool:
        served_otherwise = self.variation.keys() - {"start_spread"}
        return self.capabilities.compiles and not served_otherwise

    def may_lack_f_star(self) -> bool:
        return bool(self.file_named()) or not self.capabilities.knows_f_star

    def file_named(self) -> str:
        """The user's code, or a built-in problem's data; "" if there is neither."""
        return self.file or self.parameters.get("data", "")


@dataclass(frozen=True, kw_only=True)
class StoppingCriteria:
    """When a run ends, beside its solver's own rule, and how it is run."""

    max_steps: int = parameter(20_000, "most steps", at_least=0, at_most=UNLIMITED)
    max_calls: int = parameter(UNLIMITED, "most oracle calls", at_least=1, at_most=UNLIMITED)
    max_seconds: float = parameter(600.0, "most seconds of one run", above=0)
    gtol: float = parameter(0.0, "stop at ‖g‖ ≤ gtol", at_least=0)
    rtol: float = parameter(0.0, "stop at ‖g‖ ≤ rtol·‖g(x₀)‖", at_least=0)
    compiled: bool = parameter(True, "compile the runs that can be compiled")

    def budgets(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("max_steps", "max_calls", "max_seconds")}


@dataclass(frozen=True)
class Spec:
    problem: Part
    noise: Part
    solver: Part
    rules: StoppingCriteria = field(default_factory=StoppingCriteria)
    value_noise_ratio: float = 0.0  # adds ratio·Δ² to the δ of this solver's oracle

    def parts(self) -> tuple[Part, Part, Part]:
        return self.problem, self.noise, self.solver

    def compiles(self) -> bool:
        return self.rules.compiled and all(part.compiles() for part in self.parts())

    def users_files(self) -> list[str]:
        return [part.file for part in self.parts() if part.file]

    def keys(self, seed: int) -> tuple[int, int, int]:
        """Keys of the gradient noise, the value noise and a solver's own draws.

        The solver is left out, so that all solvers meet the same noise. So is text, so that
        renaming a file changes no number.
        """
        identity = [
            (part.name, {k: v for k, v in part.parameters.items() if not isinstance(v, str)})
            for part in (self.problem, self.noise)
        ]
        text = digest([identity, seed])
        return int(text[:15], 16), int(text[15:30], 16), int(text[30:45], 16)

    def to_dict(self) -> dict[str, Any]:
        parts = {part.kind: part.to_dict() for part in self.parts()}
        return vars(self) | parts | {"rules": vars(self.rules).copy()}

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> "Spec":
        problem, noise, solver = (Part(**stored[kind]) for kind in BUILT_IN)
        return Spec(
            problem, noise, solver, StoppingCriteria(**stored["rules"]), stored["value_noise_ratio"]
        )
