"""Compiles one method. A job that finds all it needs in the cache never imports this."""

from functools import cache
from typing import Any

from numba.extending import overload, register_jitable

from plgd._core import clock, random, vectors
from plgd._core.contracts import JITABLE
from plgd._native import kernels
from plgd._native.objects import OPTIONS, compiled_method

# Allow fused multiply-adds, but never reorder sums or assume that numbers are finite.
_KERNEL_OPTIONS = {**OPTIONS, "fastmath": {"contract"}}
# Each plain function is mapped to the kernel of the same name, which compiled code calls instead.
_KERNELS = {
    function: getattr(kernels, name)
    for plain in (vectors, random, clock)
    for name, function in vars(plain).items()
    if getattr(function, "__module__", None) == plain.__name__ and hasattr(kernels, name)
}


@cache
def _register(function: Any) -> None:
    if kernel := _KERNELS.get(function):
        overload(function, strict=False, jit_options=_KERNEL_OPTIONS)(lambda *_: kernel)
    else:
        register_jitable(**OPTIONS)(function)


def register_functions() -> None:
    for function in (*_KERNELS, *JITABLE):
        _register(function)


def compile_method(name: str, signature: Any, from_python: bool) -> Any:
    register_functions()
    result = compiled_method(name, signature.args, from_python)
    if result.signature != signature:  # callers go by the annotation
        raise TypeError(f"{name} is annotated as {signature}, but is {result.signature}")
    return result
