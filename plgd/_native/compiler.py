"""Compiles one method. A job that finds all it needs in the cache never imports this."""

from typing import Any

import numba

from plgd._core.contracts import Monitor, Noise, Objective, Observer, Oracle, Solver
from plgd._native.layout import signature_of
from plgd._native.objects import OPTIONS, expose
from plgd._native.twins import register_functions


def compile_method(cls: Any, method: str, from_python: bool) -> Any:
    for known in (cls, Monitor, Noise, Objective, Observer, Oracle, Solver):
        expose(known)
    register_functions()
    signature = signature_of(cls, method)
    jit = numba.njit(signature, no_cpython_wrapper=not from_python, **OPTIONS)
    return jit(getattr(cls, method)).overloads[signature.args]
