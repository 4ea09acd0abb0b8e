"""A problem, noise model or solver with its parameters, whether it is built in or a user's."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from plgd._core.capabilities import Capabilities, capabilities_of
from plgd._core.errors import InputError, require_extra, unknown
from plgd._core.parameters import Parameter, checked_values, missing, parameters_of
from plgd._noise import NOISE_MODELS
from plgd._problems import PROBLEMS
from plgd._problems.instance import ProblemInstance
from plgd._solvers import SOLVERS
from plgd._spec.variation import Variation
from plgd._usercode.parts import UserDefined

BUILT_IN = {"problem": PROBLEMS, "noise": NOISE_MODELS, "solver": SOLVERS}


class BuiltIn:
    """The definition of a part that is one of plgd's classes."""

    def __init__(self, kind: str, name: str) -> None:
        if name not in BUILT_IN[kind]:
            raise unknown(kind, name, BUILT_IN[kind])
        self.kind, self._cls = kind, BUILT_IN[kind][name]
        self.module: str = self._cls.__module__  # The module of plgd whose code the part runs.
        self.capabilities = capabilities_of(self._cls)
        self.parameters = parameters_of(self._cls)
        self.sets_delta = "delta_share" in self.parameters  # It is a noise model with a given Δ.

    @property
    def summary(self) -> str:
        """The first paragraph of its docstring, on one line."""
        return " ".join(inspect.cleandoc(self._cls.__doc__).partition("\n\n")[0].split())

    def check(self, values: Mapping[str, Any]) -> None:
        """Raise an `InputError` if a problem's values do not fit together, without building it."""
        if self.kind == "problem":
            self._cls(**values)

    def likely_size(self, values: Mapping[str, Any]) -> tuple[int, int] | None:
        """Return a problem's number of variables and of matrix entries, if it can tell them."""
        return self._cls(**values).likely_size() if hasattr(self._cls, "likely_size") else None

    def create(self, values: Mapping[str, Any], rng: np.random.Generator | None = None) -> Any:
        """Return a `ProblemInstance`, which may draw from `rng`, a `Noise` or a `Solver`."""
        if self.kind == "problem":
            return ProblemInstance(lambda: self._cls(**values), rng)
        return self._cls(**values)


@dataclass(frozen=True)
class Part:
    kind: str  # "problem", "noise" or "solver"
    name: str
    file: str = ""  # A user's file, in which `name` is a function.
    # These two hold only the values that differ from the defaults.
    parameters: dict[str, Any] = field(default_factory=dict)
    variation: dict[str, Any] = field(default_factory=dict)  # The fields of `Variation`.

    @property
    def definition(self) -> BuiltIn | UserDefined:
        """What the part takes, what it can do and how it is created."""
        if self.file:
            return UserDefined(self.kind, self.name, self.file)
        return BuiltIn(self.kind, self.name)

    @property
    def capabilities(self) -> Capabilities:
        if not self.file and self.name not in BUILT_IN[self.kind]:
            return Capabilities()  # A stored study may come from a fork with further parts.
        found = self.definition.capabilities
        if found.requests_option in self.parameters:
            return replace(found, makes_requests=True, compiles=False)
        return found

    @property
    def built_in_name(self) -> str:
        """The name for looking up what is known of a built-in part. A user's part has none."""
        return "" if self.file else self.name

    @property
    def input_file(self) -> str:
        """The file of code or data that the config names for this part, if there is one."""
        return self.file or self.parameters.get("data", "")

    @property
    def member(self) -> str:
        """Which member of a collection of problems it is, such as CUTEst's BEALE, or else ""."""
        return self.parameters.get(self.capabilities.member_parameter, "")

    @property
    def sets_penalty(self) -> bool:
        """Whether its parameters give a built-in problem a penalty."""
        return self.capabilities.penalty_parameter in self.parameters

    @property
    def runs_in_batches(self) -> bool:
        return self.capabilities.takes_batches and self.capabilities.makes_requests

    @property
    def given_values(self) -> dict[str, Any]:
        return self.parameters | self.variation

    def without_variation(self) -> Self:
        return replace(self, variation={})

    def variation_parameters(self) -> dict[str, Parameter]:
        """Return the variations that a problem takes. Its own parameter of the same name wins."""
        if self.kind != "problem":
            return {}
        own = self.definition.parameters
        return {name: p for name, p in parameters_of(Variation).items() if name not in own}

    def with_parameters(self, given: Mapping[str, Any]) -> Self:
        """Return the part with checked values. Writing out a default gives the same part."""
        definition, variations = self.definition, self.variation_parameters()
        declared = definition.parameters
        if not self.file:  # In a grid, null asks for the default.
            given = {k: v for k, v in given.items() if v is not None or k not in declared}
        values = checked_values(declared | variations, given)
        variation = {name: value for name in variations if (value := values.pop(name, None))}
        for name in values:
            if declared[name].unless in values:
                raise InputError(f"give {name} or {declared[name].unless}, not both")
        if extra := self.capabilities.extra:
            require_extra(*extra, self.name)
        for name in missing(declared, values):
            if not declared[name].supplied:
                message = f"{self.name} needs the parameter {name} ({declared[name].meaning})"
                alternative = declared[name].unless
                raise InputError(f"{message}, or {alternative}" if alternative else message)
        definition.check(values)
        # A value that overrides a supplied constant is kept even if it equals the default.
        changed = {
            name: values[name]
            for name, p in declared.items()
            if name in values
            and (p.supplied or p.counts_if_given or repr(values[name]) != repr(p.default))
        }
        return replace(self, parameters=changed, variation=variation)

    def value_of(self, name: str) -> Any:
        """Return a parameter's value, given or by default, or None if it has no fixed value."""
        if name in self.given_values:
            return self.given_values[name]
        declared = self.definition.parameters.get(name)
        if declared and not declared.supplied and isinstance(declared.default, int | float | str):
            return declared.default
        return None

    def compiles(self) -> bool:
        """Whether the part can run compiled. Of the variations, only another start can."""
        return self.capabilities.compiles and self.variation.keys() <= {"start_spread"}

    def may_lack_f_star(self) -> bool:
        return bool(self.input_file) or self.sets_penalty or not self.capabilities.knows_f_star

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form. It omits an empty variation, as format 1 had none."""
        return {key: value for key, value in vars(self).items() if key != "variation" or value}


NO_NOISE = Part("noise", "sphere", parameters={"delta": 0.0})
