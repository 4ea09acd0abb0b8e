"""Compiles one method. A job that finds all it needs in the cache never imports this."""

from typing import Any

from plgd._native.objects import compiled_method
from plgd._native.registration import register_functions


def compile_method(name: str, signature: Any, from_python: bool) -> Any:
    register_functions()
    result = compiled_method(name, signature.args, from_python)
    if result.signature != signature:  # callers go by the annotation
        raise TypeError(f"{name} is annotated as {signature}, but is {result.signature}")
    return result
