"""`minimize` with a method of the user's: the same generator function that a config may name."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from plgd._core.box import Box
from plgd._core.errors import InputError
from plgd._core.penalty import PROX, identity
from plgd._core.signatures import signature_of
from plgd._minimize.options import RunOptions, run_options
from plgd._usercode.solver import UserSolver, is_solver

_SHARED_WITH_THE_RUN = ("maxiter", "maxcalls", "maxfun", "maxtime")


def configure_generator(
    function: Callable[..., Any],
    options: Mapping[str, Any],
    tol: float | None,
    box: Box | None,
    n: int,
) -> tuple[UserSolver, RunOptions]:
    name = getattr(function, "__name__", "the method")
    if not is_solver(function):
        raise InputError(
            "a function given as method must take (oracle, x, ...) and yield each new point; "
            f"{name} does not"
        )
    parameters = list(signature_of(function).parameters.values())[2:]
    named = {p.name: p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    given = ({} if tol is None else {"gtol": tol}) | dict(options)
    own = {key: value for key, value in given.items() if key in named}
    others = {k: v for k, v in given.items() if k not in named or k in _SHARED_WITH_THE_RUN}
    for key in ("gtol", "rtol"):
        if others.get(key):
            raise InputError(
                f"minimize does not see the gradients of {name}, so it cannot apply {key}. Give "
                f"{name} a parameter {key}"
            )
    run = run_options(others, also_known=named)

    free = np.full(n, math.inf)
    supplied = {
        PROX: identity,
        "rng": np.random.default_rng(0),
        "bounds": (box.lower.copy(), box.upper.copy()) if box else (-free, free),
    }
    required = [key for key, p in named.items() if p.default is p.empty and key not in own]
    if box and "bounds" not in required:
        raise InputError(
            f"{name} takes no bounds. To get them, it needs a parameter bounds with no default"
        )
    for key in required:
        if key not in supplied:
            raise InputError(f"{name} requires {key}: pass options={{{key!r}: ...}}")
        own[key] = supplied[key]
    return UserSolver(name, function, own), run
