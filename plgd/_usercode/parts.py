"""The contract of a problem, noise model or solver in a user's own Python file."""

import inspect
from collections.abc import Callable
from typing import Any

from plgd._core.errors import InputError, unknown
from plgd._core.parameters import REQUIRED, Parameter, parameters_of
from plgd._core.seeded import takes_rng
from plgd._noise.base import ValueNoise
from plgd._usercode.modules import load

# A solver's parameter of one of these names, with no default, is told that fact.
TOLD = ("L", "mu", "delta", "value_delta", "ratio", "f_star", "radius", "bounds", "rng")
_GIVEN_FIRST = {"problem": 0, "noise": 1, "solver": 2}  # nothing; g; the oracle and x


def _is_not_gradient_first(function: Callable[..., Any]) -> bool:
    names = list(inspect.signature(function).parameters)
    return not names or names[0] == "rng" or "g" in names[1:]


def function_in(file: str, name: str, kind: str) -> Callable[..., Any]:
    members = vars(load(file).module)
    if not callable(members.get(name)):
        functions = [n for n, member in members.items() if inspect.isfunction(member)]
        if not functions:
            raise InputError(f"{file} defines no function; see docs/your-own.md")
        raise unknown(f"function in {file}:", name, functions)
    function = members[name]
    if kind == "solver" and not (
        inspect.isgeneratorfunction(inspect.unwrap(function))
        and len(inspect.signature(function).parameters) >= 2
    ):
        raise InputError(f"{name} in {file} must take (oracle, x, ...) and yield each new point")
    if kind == "noise" and _is_not_gradient_first(function):
        raise InputError(
            f"{name} in {file} must take the gradient first, and return the one to serve"
        )
    return function


def parameters_in(function: Callable[..., Any], kind: str) -> dict[str, Parameter]:
    arguments = list(inspect.signature(function).parameters.values())
    declared = dict(parameters_of(ValueNoise)) if kind == "noise" else {}
    for argument in arguments[_GIVEN_FIRST[kind] :]:
        if kind == "noise" and argument.name == "x":
            continue
        if kind != "solver" and argument.name == "rng" and takes_rng(function):
            declared["rng"] = Parameter(REQUIRED, "", supplied="rng")
            continue
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            continue
        required = argument.default is argument.empty
        # A default of 1 does not rule out 0.5, so whole numbers fix no type.
        typed = type(argument.default) in (float, bool, str)
        declared[argument.name] = Parameter(
            REQUIRED if required else argument.default,
            "no default",
            kind=type(argument.default) if typed else object,
            supplied=argument.name
            if kind == "solver" and required and argument.name in TOLD
            else None,
        )
    return declared
