"""Problems and solvers in users' own Python files."""

import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from plgd._core.errors import InputError, unknown
from plgd._core.files import check_file, decode
from plgd._core.limits import MAX_CONFIG_BYTES
from plgd._core.parameters import REQUIRED, Parameter

# A solver's parameter of one of these names, with no default, is told that fact.
TOLD = ("L", "mu", "delta", "value_delta", "rng")


@dataclass(frozen=True)
class UserFile:
    module: types.ModuleType
    sources: tuple[Path, ...]  # the file, and the neighbours that it imports


def _source(path: Path) -> bytes | str:
    """Bytes where Python can read them itself, which keeps its `coding:` comments working."""
    text, encoding = decode(path.read_bytes())
    return path.read_bytes() if encoding == "utf-8" else text


@cache
def load(file: str) -> UserFile:
    check_file(file, MAX_CONFIG_BYTES)
    path = Path(file).resolve()
    module = types.ModuleType(f"plgd_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    known = set(sys.modules)
    sys.path.insert(0, str(path.parent))
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(_source(path), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(f"{file}{line} fails to load: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(path.parent))
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for imports inside its functions

    neighbours = []
    for name in sorted(set(sys.modules) - known):
        origin = Path(getattr(sys.modules[name], "__file__", None) or "/")
        top = name.partition(".")[0]
        beside = origin == path.parent / f"{top}.py" or origin.is_relative_to(path.parent / top)
        if beside and top != "plgd":
            neighbours.append(origin)
            del sys.modules[name]  # so that the next file to import it is seen to
    return UserFile(module, (path, *neighbours))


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
    return function


def parameters_in(function: Callable[..., Any], kind: str) -> dict[str, Parameter]:
    arguments = list(inspect.signature(function).parameters.values())
    declared = {}
    for argument in arguments[2:] if kind == "solver" else arguments:
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            continue
        required = argument.default is argument.empty
        # A default of 1 does not rule out 0.5, so whole numbers fix no type.
        typed = type(argument.default) in (float, bool, str)
        declared[argument.name] = Parameter(
            REQUIRED if required else argument.default,
            "no default",
            kind=type(argument.default) if typed else object,
            told=argument.name if kind == "solver" and required and argument.name in TOLD else None,
        )
    return declared
