"""The definition of a part that is a function in a user's file. docs/your-own.md has the rules."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from plgd._core.capabilities import Capabilities
from plgd._core.errors import InputError
from plgd._core.parameters import REQUIRED, Parameter, parameters_of
from plgd._core.seeded import takes_rng
from plgd._core.signatures import signature_of
from plgd._noise.base import ValueNoise
from plgd._usercode.modules import function_in, load
from plgd._usercode.noise import UserNoise
from plgd._usercode.problem import UserProblemInstance
from plgd._usercode.solver import UserSolver, is_solver

# A noise model is first given the gradient, and a solver the oracle and x₀.
_LEADING_ARGUMENTS = {"problem": 0, "noise": 1, "solver": 2}
_CAPABILITIES = {
    "problem": Capabilities(
        compiles=False, knows_f_star=False, knows_L_and_mu=True, constants=None
    ),
    "noise": Capabilities(compiles=False, states_its_error=False, takes_requests=True),
    "solver": Capabilities(
        compiles=False, reports_gradients=False, reports_extra_values=True, makes_requests=True
    ),
}


@dataclass(frozen=True)
class UserDefined:
    """Has the interface of `plgd._spec.part.BuiltIn`. The file is loaded only when it is needed."""

    kind: str
    name: str
    file: str

    module = __name__
    sets_delta = False  # A parameter that a user calls delta may mean anything.

    @property
    def capabilities(self) -> Capabilities:
        return _CAPABILITIES[self.kind]

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters that a config may set, read from the function's signature."""
        function = self._function()
        declared = dict(parameters_of(ValueNoise)) if self.kind == "noise" else {}
        arguments = list(signature_of(function).parameters.values())
        for argument in arguments[_LEADING_ARGUMENTS[self.kind] :]:
            name, required = argument.name, argument.default is argument.empty
            is_variadic = argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
            if is_variadic or (self.kind == "noise" and name == "x"):
                continue
            if self.kind == "solver":
                is_supplied = required  # Any such parameter may be a constant of the problem.
            elif name == "charge":
                is_supplied = required and self.kind == "noise"
            else:
                is_supplied = name == "rng" and takes_rng(function)
            if is_supplied:
                declared[name] = Parameter(REQUIRED, "no default", supplied=name)
            elif required:
                declared[name] = Parameter(REQUIRED, "no default")
            else:
                # A default of 1 does not rule out 0.5, so a whole number fixes no type.
                kind = type(argument.default)
                kind = kind if kind in (float, bool, str) else object
                declared[name] = Parameter(argument.default, "", kind)
        return declared

    def check(self, values: Mapping[str, Any]) -> None:
        """Do nothing, since only running the function can show that its values do not fit."""

    def likely_size(self, values: Mapping[str, Any]) -> None:
        """Return None, since the size of a user's problem is unknown until it is built."""

    def create(self, values: Mapping[str, Any], rng: np.random.Generator | None = None) -> Any:
        # The function may change a list, and the spec must stay as the config gave it.
        values = {k: deepcopy(v) if isinstance(v, list) else v for k, v in values.items()}
        if self.kind == "problem":
            load(
                self.file
            ).random_after.restore()  # So its data do not depend on the solver's file.
            return UserProblemInstance(self._function(), values, rng)
        if self.kind == "noise":
            return UserNoise.from_parameters(self.name, self._function(), values)
        return UserSolver(self.name, self._function(), values)

    def _function(self) -> Callable[..., Any]:
        function = function_in(self.file, self.name)
        if self.kind == "solver" and not is_solver(function):
            raise InputError(
                f"{self.name} in {self.file} must take (oracle, x, ...) and yield each new point"
            )
        if self.kind == "noise" and not _takes_gradient_first(function):
            raise InputError(
                f"{self.name} in {self.file} must take the gradient first, and return the noisy one"
            )
        return function


def _takes_gradient_first(function: Callable[..., Any]) -> bool:
    names = list(signature_of(function).parameters)
    return bool(names) and names[0] != "rng" and "g" not in names[1:]
