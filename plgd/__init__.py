"""Gradient methods for inexact gradients. The names in `__all__` are the whole public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from plgd import theory
    from plgd._core.errors import InputError
    from plgd._locations import snakefile
    from plgd._minimize import minimize, scipy_method
    from plgd._problems import make_problem
    from plgd._problems.problem import Problem
    from plgd._read_study import read_study
    from plgd._store.trace import read_trace
    from plgd._worst_case import worst_case

__version__ = "0.2.0"
__all__ = [
    "InputError",
    "Problem",
    "make_problem",
    "minimize",
    "read_study",
    "read_trace",
    "scipy_method",
    "snakefile",
    "theory",
    "worst_case",
]

# Loaded on first use: the command line must set BLAS's thread count before NumPy is imported.
_HOMES = {
    "InputError": "_core.errors",
    "Problem": "_problems.problem",
    "make_problem": "_problems",
    "minimize": "_minimize",
    "read_study": "_read_study",
    "read_trace": "_store.trace",
    "scipy_method": "_minimize",
    "snakefile": "_locations",
    "worst_case": "_worst_case",
}


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("plgd.theory")
    if name in _HOMES:
        return getattr(import_module(f"plgd.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'plgd' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
